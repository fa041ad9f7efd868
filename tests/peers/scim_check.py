"""Runs scim2-tester. Arguments: the API's URL, and a token. Prints the status and the title of each check."""

import sys

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import Status, check_server


def main():
    url, token = sys.argv[1:]
    client = SyncSCIMClient(Client(base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False))
    for result in check_server(client, seed=7644):
        print(result.status.name, result.title, "" if result.status == Status.SUCCESS else result.reason)


if __name__ == "__main__":
    main()
