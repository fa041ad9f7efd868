// npm's oidc-provider, as the provider at which guichet's users sign in.
// Usage: node oidc-provider.mjs PORT GUICHET_URL ACCOUNTS_FILE. Each start makes a new signing key.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import Provider from "oidc-provider";

const [port, guichet, accountsFile] = process.argv.slice(2);
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    {
      client_id: "guichet",
      client_secret: "a secret with + and %41 and :",
      redirect_uris: [`${guichet}/callback`],
      backchannel_logout_uri: `${guichet}/logout`,
      backchannel_logout_session_required: true,
    },
  ],
  claims: {
    email: ["email", "email_verified"],
    profile: ["name", "preferred_username", "groups", "staff"],
  },
  cookies: { keys: [randomUUID()] },
  features: { backchannelLogout: { enabled: true } },
  findAccount: (_, accountId) => ({
    accountId,
    claims: () => ({ ...JSON.parse(readFileSync(accountsFile, "utf8"))[accountId], sub: accountId }),
  }),
  jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: randomUUID() }] },
  pkce: { required: () => true },
});

provider.on("backchannel.error", (_, error) => console.error("back-channel logout failed:", error));
provider.listen(Number(port), "127.0.0.1");
