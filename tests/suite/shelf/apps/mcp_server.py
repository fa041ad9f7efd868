"""An MCP server with no sign-in, whose one tool tells who calls it."""

import sys

from mcp.server.mcpserver import Context, MCPServer

server = MCPServer("shelf")


@server.tool()
def whoami(ctx: Context) -> str:
    return ctx.headers["remote-user"]


server.run("streamable-http", port=int(sys.argv[1]))
