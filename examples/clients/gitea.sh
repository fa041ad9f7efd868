#!/bin/sh
# The same as "Add Authentication Source" in Gitea's site administration. Members of admins administer Gitea.
gitea admin auth add-oauth --name guichet --provider openidConnect \
    --auto-discover-url http://localhost:8080/.well-known/openid-configuration \
    --key gitea --secret an-example-secret-make-your-own \
    --scopes profile --scopes email --scopes groups \
    --group-claim-name groups --admin-group admins
