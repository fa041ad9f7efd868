"""aiosmtpd on loopback. It prints each message as one line of JSON.

Arguments: the port, and one of plain, starttls and tls. The last two need mail.pem, mail.key and a password.
"""

import email
import email.policy
import json
import ssl
import sys
import threading
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


class Printer:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("unknown@"):
            return "550 no such mailbox"
        if Path("busy").exists():
            return "451 try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        shown = {
            "to": envelope.rcpt_tos,
            "headers": {name.lower(): str(value) for name, value in message.items()},
            "text": message.get_content(),
            "encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "signed_in": bool(session.authenticated),
        }
        print(json.dumps(shown), flush=True)
        return "250 OK"


def authenticate(server, session, envelope, mechanism, login):
    return AuthResult(success=(login.login, login.password) == (b"guichet", b"hunter2/mail"), handled=False)


def main():
    port, mode = sys.argv[1:]
    options = {}
    if mode != "plain":
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain("mail.pem", "mail.key")
        options = {"authenticator": authenticate, "auth_required": True}
        if mode == "tls":
            options |= {"ssl_context": context, "auth_require_tls": False}
        else:
            options |= {"tls_context": context, "require_starttls": True}
    Controller(Printer(), hostname="127.0.0.1", port=int(port), server_hostname="mail.test", **options).start()
    threading.Event().wait()


if __name__ == "__main__":
    main()
