"""Results as the JSON that users get, so that tests hold the keys too."""

from fluewatch.results.summary import summarize
from fluewatch.studies.audit_detail import audit_result
from fluewatch.studies.cogeneration.study import study_site
from fluewatch.studies.economics import appraise
from fluewatch.studies.pinch.study import network_result, targets_result
from fluewatch.studies.savings import savings
from fluewatch.studies.waste_heat import waste_heat


def _as_json(make):
    return lambda *arguments: make(*arguments).as_json()


summary_json = _as_json(summarize)
audit_json = _as_json(audit_result)
site_json = _as_json(study_site)
appraisal_json = _as_json(appraise)
network_json = _as_json(network_result)
targets_json = _as_json(targets_result)
savings_json = _as_json(savings)
waste_heat_json = _as_json(waste_heat)
