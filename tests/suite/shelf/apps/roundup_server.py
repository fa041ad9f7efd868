"""Serves the Roundup tracker in ./tracker at /demo, through its WSGI interface."""

import sys
from wsgiref.simple_server import make_server
from wsgiref.util import shift_path_info

from roundup.cgi.wsgi_handler import RequestDispatcher

tracker = RequestDispatcher("tracker")


def application(environ, start_response):
    if shift_path_info(environ) != "demo":
        start_response("404 Not Found", [])
        return []
    return tracker(environ, start_response)


make_server("127.0.0.1", int(sys.argv[1]), application).serve_forever()
