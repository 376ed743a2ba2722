import re
import subprocess
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest
from asyncua import ua
from asyncua.client.ua_client import UaClient
from cryptography.hazmat.primitives import serialization

from fluewatch_connectors import SourceError, SourceUnavailableError
from fluewatch_connectors.opcua import history, security
from tests.support.historians import minute, rows_of, secret
from tests.support.historians.history import all_samples
from tests.support.historians.opcua import NAMESPACE, data_value, make_certificate
from tests.support.processes import program

FAULTY = [(1, 850), (2, None), (3, 852)]
NO_CERTIFICATE = dict.fromkeys(["certificate", "private_key", "server_certificate"])


def result(values, point=None, status=ua.StatusCodes.Good):
    return ua.HistoryReadResult(ua.StatusCode(status), point, ua.HistoryData(values))


def since(values, asked):
    start = asked.HistoryReadDetails.StartTime
    return [value for value in values if value.SourceTimestamp >= start]


@pytest.mark.parametrize(
    "change",
    [
        {"security_policy": "Aes128_Sha256_RsaOaep"},
        {"security_policy": "Aes256_Sha256_RsaPss", "security_mode": "Sign"},
        {"security_policy": "None", **NO_CERTIFICATE},
    ],
)
def test_other_security_policies(opcua, connect, change):
    assert rows_of(connect(opcua.table(), **change), "FAULTY") == FAULTY


def test_a_policy_that_is_not_offered_is_answered_with_those_that_are(opcua, connect):
    with pytest.raises(SourceError, match=r"does not offer.*Basic256Sha256 with SignAndEncrypt"):
        connect(opcua.table(), security_mode="Sign").tags()


def test_an_anonymous_login_may_be_refused(opcua, connect):
    with pytest.raises(SourceError, match="refused the login"):
        connect(opcua.table(), username=None, password=None).tags()


def test_the_server_may_be_trusted_through_its_ca(opcua, connect):
    table = opcua.table() | {"server_certificate": None, "ca_file": opcua.folder / "ca.der"}
    assert rows_of(connect(table), "FAULTY") == FAULTY
    with pytest.raises(SourceError, match=r"it is for 127\.0\.0\.1, not for localhost"):
        connect(table, url=table["url"].replace("127.0.0.1", "localhost")).tags()


def test_certificates_that_are_not_trusted(opcua, connect, tmp_path):
    make_certificate(tmp_path, "ca")  # the real CA's name, with another key
    other = tmp_path / "ca.der"
    for change, message in [
        ({"server_certificate": other}, r"not trusted: it is not the one in .*thumbprint"),
        ({"server_certificate": None, "ca_file": other}, "not trusted: no valid CA"),
        ({"certificate": other, "private_key": tmp_path / "ca.pem"}, "refused our certificate"),
        ({"private_key": tmp_path / "ca.pem"}, "is not the key of"),
        ({"certificate": tmp_path / "ca.pem"}, "holds no certificate"),
        ({"private_key": other}, "holds no private key"),
    ]:
        with pytest.raises(SourceError, match=message) as caught:
            connect(opcua.table(), **change).tags()
        assert not isinstance(caught.value, SourceUnavailableError)


def test_a_server_certificate_that_has_expired_is_not_trusted(opcua, connect, monkeypatch):
    class Later(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=400)

    monkeypatch.setattr(security, "datetime", Later)
    source = connect(opcua.table(), server_certificate=None, ca_file=opcua.folder / "ca.der")
    with pytest.raises(SourceError, match="not trusted: it is valid only from"):
        source.tags()


def test_a_private_key_may_be_locked(opcua, connect, tmp_path):
    key = serialization.load_pem_private_key((opcua.folder / "client.pem").read_bytes(), None)
    lock = serialization.BestAvailableEncryption(b"sesame")
    locked = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    (tmp_path / "key").write_bytes(locked)
    password = secret(tmp_path, "wrong")
    source = connect(opcua.table(), private_key=tmp_path / "key", private_key_password=password)
    with pytest.raises(SourceError, match="private_key_password does not fit"):
        source.tags()
    secret(tmp_path, "sesame")
    assert rows_of(source, "FAULTY") == FAULTY


def test_the_certificate_that_the_docs_make_is_accepted(opcua, connect, tmp_path):
    program("openssl", "openssl")
    docs = (Path(__file__).parents[2] / "docs/sources.md").read_text(encoding="utf-8")
    command = re.search(r"openssl req[^`]+", docs)[0]
    subprocess.run(command, shell=True, check=True, cwd=tmp_path, capture_output=True)
    made = {"certificate": tmp_path / "fluewatch.der", "private_key": tmp_path / "fluewatch.pem"}
    with opcua.trusting_any_sound_certificate():
        assert rows_of(connect(opcua.table(), **made), "FAULTY") == FAULTY


def test_the_ways_to_name_a_node(opcua, connect):
    source, whole = connect(opcua.table(), namespace=None), f"ns={opcua.index};s=FAULTY"
    assert rows_of(source, whole) == rows_of(source, f"nsu={NAMESPACE};s=FAULTY") == FAULTY
    assert rows_of(connect(opcua.table()), "s=FAULTY") == FAULTY
    assert whole in source.tags()
    with pytest.raises(SourceError, match=f"no tag 'FAULTY'; did you mean '{whole}'"):
        rows_of(source, "FAULTY")
    for tag in ("ns=999;s=FAULTY", "nsu=urn:none;s=FAULTY", "ns=1;i=x", "i=-1", "g=1"):
        with pytest.raises(SourceError, match=f"no tag '{tag}'"):
            rows_of(source, tag)
    with pytest.raises(SourceError, match=f"no namespace .*; did you mean '{NAMESPACE}'"):
        connect(opcua.table(), namespace="urn:mill:furnace").tags()


def test_a_node_without_history_is_an_error_that_says_what_to_do(opcua, connect):
    source, message = connect(opcua.table()), r"keeps no history of 'Setpoint'.*PLCs.*Telegraf"
    with pytest.raises(SourceError, match=message):
        rows_of(source, "Setpoint")
    for name in ("BadHistoryOperationUnsupported", "BadServiceUnsupported", "BadNodeIdUnknown"):
        refusal = result([], status=getattr(ua.StatusCodes, name))
        with opcua.answering(lambda _, refusal=refusal: refusal):
            with pytest.raises(SourceError, match=message):
                rows_of(source, "Setpoint")
            with pytest.raises(SourceError, match="no tag 'X'"):
                rows_of(source, "X")


@pytest.mark.parametrize("seen_in", ["a read", "the list of tags"])
def test_a_node_that_a_starting_server_has_not_yet_is_a_passing_fault(opcua, connect, seen_in):
    source = connect(opcua.table())
    if seen_in == "a read":
        rows_of(source, "FAULTY")
    else:
        with pytest.raises(SourceError, match="did you mean 'FAULTY'"):
            rows_of(source, "FALTY")
    nodes, node = opcua.server.iserver.aspace._nodes, ua.NodeId("FAULTY", opcua.index)
    with (
        patch.dict(nodes),
        opcua.answering(lambda _: result([], status=ua.StatusCodes.BadNodeIdUnknown)),
    ):
        del nodes[node]
        with pytest.raises(SourceUnavailableError, match=r"had the tag 'FAULTY'.*starting"):
            rows_of(source, "FAULTY")
    assert rows_of(source, "FAULTY") == FAULTY


def test_status_is_judged_by_its_severity(opcua, connect):
    codes = ua.StatusCodes
    statuses = [codes.GoodLocalOverride, codes.Good | 0x0408, codes.Uncertain, codes.Bad | 0x0400]
    values = [
        replace(data_value(minute(n), 5), StatusCode=ua.StatusCode(status))
        for n, status in enumerate(statuses)
    ]
    values += [data_value(minute(4), [1.0, 2.0]), data_value(minute(5), True)]
    with opcua.answering(lambda asked: result(since(values, asked))):
        rows = rows_of(connect(opcua.table()), "STEADY")
    assert [value for _, value in rows] == [5, 5, None, None, None, 1]


@pytest.mark.parametrize("missing", [None, datetime(1601, 1, 1, tzinfo=UTC)])
def test_the_server_timestamp_stands_in_for_a_missing_source_timestamp(opcua, connect, missing):
    value, source = data_value(missing, 5.0), connect(opcua.table())
    with opcua.answering(lambda _: result([replace(value, ServerTimestamp=minute(7))])):
        assert rows_of(source, "STEADY") == [(7, 5)]
    with opcua.answering(lambda _: result([value])), pytest.raises(SourceError, match="no times"):
        rows_of(source, "STEADY")


def test_a_server_may_keep_no_server_timestamps(opcua, connect):
    def answer(asked):
        if asked.TimestampsToReturn != ua.TimestampsToReturn.Source:
            return result([], status=ua.StatusCodes.BadTimestampNotSupported)
        return result([data_value(minute(1), 5.0)])

    with opcua.answering(answer):
        assert rows_of(connect(opcua.table()), "STEADY") == [(1, 5)]


@pytest.mark.parametrize("page_size", [5, 100])
def test_a_server_may_give_one_point_for_all_pages_and_some_of_them_empty(
    opcua, connect, page_size
):
    values, held = [data_value(minute(n), float(n)) for n in range(20)], []

    def answer(asked):
        if asked.ReleaseContinuationPoints:
            held.clear()
            return result([])
        if not asked.NodesToRead[0].ContinuationPoint:
            assert not held, "a continuation point was not released"
            left = since(values, asked)
            held.extend(page for n in range(0, len(left), 3) for page in ([], left[n : n + 3]))
        return result(held.pop(0), b"same" if held else None)

    with opcua.answering(answer):
        rows = rows_of(connect(opcua.table(), page_size=page_size), "STEADY")
    assert rows == [(n, n) for n in range(20)]


def test_values_after_many_empty_pages_with_one_point_are_read(opcua, connect):
    values, held = [data_value(minute(n), 5.0) for n in (-1, 1, 50)], []

    def answer(asked):
        if not asked.NodesToRead[0].ContinuationPoint:
            left = since(values, asked)
            held[:] = [left[:-1], *[[]] * 60, left[-1:]]
        return result(held.pop(0), b"same" if held else None)

    with opcua.answering(answer):
        assert rows_of(connect(opcua.table()), "STEADY") == [(-1, 5), (1, 5), (50, 5)]


def test_empty_pages_for_ever_end_in_an_error_unless_nothing_is_left(opcua, connect, monkeypatch):
    monkeypatch.setattr(history, "_MOST_FRUITLESS_REPLIES", 5)
    values, withheld, points = [data_value(minute(n), 5.0) for n in (-1, 1)], [], count()
    source = connect(opcua.table(), retries=0)

    def never_says_that_it_is_done(asked):
        details = asked.HistoryReadDetails
        if asked.NodesToRead[0].ContinuationPoint:
            return result([], b"same")
        is_backward = details.StartTime > details.EndTime
        return result((values + withheld)[-1:] if is_backward else since(values, asked), b"same")

    with opcua.answering(never_says_that_it_is_done):
        assert rows_of(source, "STEADY") == [(-1, 5), (1, 5)]
    withheld.append(data_value(minute(50), 6.0))
    for answer in (never_says_that_it_is_done, lambda _: result([], b"%d" % next(points))):
        with opcua.answering(answer), pytest.raises(SourceUnavailableError, match="empty pages"):
            rows_of(source, "STEADY")


def test_a_folder_is_listed_across_continuation_points(opcua, connect, monkeypatch):
    """asyncua's server never pages a folder, so its client is made to."""
    browse, rests = UaClient.browse, {}

    def first_of(references):
        point = b"%d" % len(rests) if references[4:] else None
        rests[point] = references[4:]
        return ua.BrowseResult(ua.StatusCode(), point, references[:4])

    async def browse_in_pages(client, asked):
        crowded = ua.BrowseResult(ua.StatusCode(ua.StatusCodes.BadNoContinuationPoints))
        first, *others = await browse(client, asked)
        return [first_of(first.References), *[crowded] * len(others)]

    async def browse_next(_client, asked):
        return [first_of(rests[asked.ContinuationPoints[0]])]

    monkeypatch.setattr(UaClient, "browse", browse_in_pages)
    monkeypatch.setattr(UaClient, "browse_next", browse_next)
    assert connect(opcua.table()).tags() == sorted(all_samples())
