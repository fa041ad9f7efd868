"""Calls the tool of mcp_server.py.

It is given no endpoint of the provider. The SDK sends a registered client's id only to the issuer that it is for, and
fails unless the server's metadata names that issuer.
"""

import asyncio
import sys

from mcp import Client
from mcp.client.oauth import BrowserAuth, RegisteredClient, ServerSettings

URL, ISSUER = sys.argv[1:]


async def open_url(url):
    print(f"open {url} now", flush=True)


async def main():
    settings = ServerSettings(
        client=RegisteredClient(issuer=ISSUER, client_id="assistant"),
        redirect_uri="http://127.0.0.1:0/callback",
        allow_fixed_redirect_uri=True,
    )
    auth = BrowserAuth("Assistant", server_settings={URL: settings}, open_url=open_url)
    async with Client(URL, auth=auth) as client:
        result = await client.call_tool("whoami")
        print(f"the server knows me as {result.content[0].text}", flush=True)


asyncio.run(main())
