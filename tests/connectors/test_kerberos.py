import subprocess

import pytest

from fluewatch_connectors import LoginRefusedError, SourceError, SourceUnavailableError
from tests.support.historians import PASSWORD, USER, rows_of, secret
from tests.support.historians.kerberos import REALM, client_settings, domain_before
from tests.support.processes import free_port, program

FAULTY = [(1, 850), (2, None), (3, 852)]


@pytest.fixture(scope="module")
def domain(pi):
    pytest.importorskip("gssapi", reason='needs gssapi: pip install ".[kerberos]"')
    with domain_before(pi) as running:
        yield running


@pytest.fixture
def table(domain, pi, monkeypatch, tmp_path):
    monkeypatch.setenv("KRB5_CONFIG", domain.environment["KRB5_CONFIG"])
    monkeypatch.setenv("KRB5CCNAME", f"FILE:{tmp_path}/tickets")
    monkeypatch.setenv("KRB5_CLIENT_KTNAME", f"{tmp_path}/none")
    return pi.table() | {"url": domain.url, "kerberos": True, "username": f"{USER}@{REALM}"}


@pytest.mark.parametrize("way", ["password", "keytab"])
def test_one_login_serves_many_requests(table, domain, connect, way):
    keytab = {"password": None, "keytab": domain.folder / "user.keytab"}
    source, (accepted, _) = connect(table | (keytab if way == "keytab" else {})), domain.logins()
    assert rows_of(source, "FAULTY") == FAULTY
    assert len(rows_of(source, "DENSE")) == 401
    assert domain.logins()[0] == accepted + 1


def test_the_users_own_ticket_is_used_if_no_secret_is_given(table, connect):
    source = connect(table, username=None, password=None)
    with pytest.raises(SourceError, match=r"no Kerberos ticket.*password or keytab"):
        rows_of(source, "FAULTY")
    kinit = [program("kinit", "krb5-user"), USER]
    subprocess.run(kinit, input=PASSWORD, text=True, check=True, capture_output=True)
    assert rows_of(source, "FAULTY") == FAULTY


def test_a_ticket_that_is_about_to_end_is_renewed(table, domain, connect):
    domain.admin(f'modprinc -maxlife "2 minutes" {USER}')
    try:
        source = connect(table)
        rows_of(source, "FAULTY")
        accepted, _ = domain.logins()
    finally:
        domain.admin(f'modprinc -maxlife "1 day" {USER}')
    assert rows_of(source, "FAULTY") == FAULTY
    assert domain.logins()[0] == accepted + 1


def test_a_wrong_password_reaches_the_domain_once(table, domain, connect, tmp_path):
    source, (_, refused) = connect(table, password=secret(tmp_path, "wr0ng")), domain.logins()
    for _poll in range(3):
        with pytest.raises(LoginRefusedError, match="Kerberos refused the login"):
            rows_of(source, "FAULTY")
    assert domain.logins()[1] == refused + 1
    secret(tmp_path, PASSWORD)
    assert rows_of(source, "FAULTY") == FAULTY


def test_a_basic_login_is_told_what_the_server_takes(table, connect):
    with pytest.raises(LoginRefusedError, match="only Kerberos, so set kerberos = true"):
        rows_of(connect(table, kerberos=None), "FAULTY")


def test_a_host_that_the_domain_does_not_know_is_named(table, connect):
    source = connect(table, url=table["url"].replace("127.0.0.1", "localhost"))
    with pytest.raises(SourceError, match="knows no service HTTP/localhost"):
        rows_of(source, "FAULTY")


def test_a_kdc_that_is_down_is_a_passing_fault(table, connect, tmp_path, monkeypatch):
    (tmp_path / "krb5.conf").write_text(client_settings(free_port()))
    monkeypatch.setenv("KRB5_CONFIG", str(tmp_path / "krb5.conf"))
    with pytest.raises(SourceUnavailableError, match="Kerberos server cannot be reached"):
        rows_of(connect(table, retries=0), "FAULTY")
