"""A real MIT KDC, and a real Apache that takes only Negotiate, in front of the PI stand-in."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.historians import PASSWORD, USER
from tests.support.historians.pi import TOKEN
from tests.support.processes import free_port, get, program, running, wait_for

REALM = "MILL.TEST"
_MODULES = Path("/usr/lib/apache2/modules")


def client_settings(kdc_port):
    """Nothing is looked up in DNS."""
    return f"""
[libdefaults]
default_realm = {REALM}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_uri_lookup = false
dns_canonicalize_hostname = false
rdns = false
qualify_shortname = ""
udp_preference_limit = 1
[realms]
{REALM} = {{
kdc = 127.0.0.1:{kdc_port}
}}
"""


@dataclass(frozen=True)
class Domain:
    folder: Path
    url: str
    environment: dict

    def admin(self, query):
        command = [program("kadmin.local", "krb5-admin-server"), "-p", "admin", "-q", query]
        return subprocess.check_output(command, env=self.environment, text=True)

    def logins(self):
        """How many the KDC has accepted, and how many it has refused."""
        log = (self.folder / "kdc.log").read_text().splitlines()
        asked = [line for line in log if "AS_REQ" in line]
        return tuple(sum(word in line for line in asked) for word in ("ISSUE", "PREAUTH_FAILED"))


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _kdc_settings(folder, port):
    return f"""
[kdcdefaults]
kdc_listen = 127.0.0.1:{port}
kdc_tcp_listen = 127.0.0.1:{port}
[realms]
{REALM} = {{
database_name = {folder}/principals
key_stash_file = {folder}/stash
}}
[logging]
default = FILE:{folder}/kdc.log
"""


def _apache_settings(folder, port, target_port):
    names = "mpm_event authn_core authz_core authz_user auth_gssapi headers proxy proxy_http"
    modules = "\n".join(f"LoadModule {n}_module {_MODULES}/mod_{n}.so" for n in names.split())
    return f"""{modules}
ServerName 127.0.0.1
Listen 127.0.0.1:{port}
PidFile {folder}/apache.pid
DefaultRuntimeDir {folder}
ErrorLog {folder}/apache.log
User nobody
Group nogroup
<Location />
AuthType GSSAPI
AuthName PI
GssapiCredStore keytab:{folder}/http.keytab
Require user {USER}@{REALM}
RequestHeader set Authorization "Bearer {TOKEN}"
ProxyPass http://127.0.0.1:{target_port}/
</Location>
"""


@contextmanager
def domain_before(pi):
    kdc, apache = program("krb5kdc", "krb5-kdc"), program("apache2", "apache2-bin")
    if not (_MODULES / "mod_auth_gssapi.so").exists():
        pytest.skip("needs mod_auth_gssapi: apt-get install libapache2-mod-auth-gssapi")
    kdc_port, port = free_port(), free_port()
    with ExitStack() as stack:
        # Apache will not serve as root, and another user cannot enter pytest's folders.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kerberos")))
        (folder / "krb5.conf").write_text(client_settings(kdc_port))
        (folder / "kdc.conf").write_text(_kdc_settings(folder, kdc_port))
        (folder / "apache.conf").write_text(_apache_settings(folder, port, pi.port))
        environment = {
            "KRB5_CONFIG": f"{folder}/krb5.conf",
            "KRB5_KDC_PROFILE": f"{folder}/kdc.conf",
            "KRB5RCACHEDIR": str(folder),
            "KRB5CCNAME": f"FILE:{folder}/tickets",
        }
        domain = Domain(folder, f"http://127.0.0.1:{port}/piwebapi", environment)
        create = [program("kdb5_util", "krb5-kdc"), "create", "-s", "-P", "master"]
        subprocess.run(create, env=environment, check=True, capture_output=True)
        domain.admin(f'addprinc +requires_preauth -pw "{PASSWORD}" {USER}')
        domain.admin(f"ktadd -norandkey -k {folder}/user.keytab {USER}")
        domain.admin("addprinc -randkey HTTP/127.0.0.1")
        domain.admin(f"ktadd -k {folder}/http.keytab HTTP/127.0.0.1")
        for path in (folder, folder / "http.keytab") if os.geteuid() == 0 else ():
            shutil.chown(path, "nobody")
        stack.enter_context(running([kdc, "-n"], folder / "log", env=environment))
        serve = [apache, "-f", folder / "apache.conf", "-DFOREGROUND"]
        # In a session of its own, since Apache signals its whole process group when it stops.
        stack.enter_context(running(serve, folder / "log", env=environment, start_new_session=True))
        wait_for(lambda: _listens(kdc_port) and get(domain.url).status_code == 401, "Kerberos")
        yield domain
