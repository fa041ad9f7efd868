// npm's oidc-provider, set to do what guichet does: opaque tokens, rotation, and an RS256 ID token at each refresh.
// It keeps everything in memory. Usage: node oidc-provider.mjs PORT CLIENT_ID CLIENT_SECRET REDIRECT_URI

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
// @ts-expect-error The package has no types.
import Provider from "oidc-provider";
// @ts-expect-error The same.
import { setStorage } from "oidc-provider/lib/adapters/memory_adapter.js";

// Its own storage holds 1,000 entries, and would forget live refresh tokens.
setStorage(new Map());

const [port, clientId, secret, redirectUri] = process.argv.slice(2);
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const profile = { name: "A User", preferred_username: "user", email: "user@example.com", groups: ["staff"] };

/** @param {unknown} _context @param {string} accountId */
function findAccount(_context, accountId) {
  return { accountId, claims: () => ({ ...profile, sub: accountId }) };
}

const provider = new Provider(`http://127.0.0.1:${port}/auth`, {
  clients: [
    {
      client_id: clientId,
      client_secret: secret,
      redirect_uris: [redirectUri],
      grant_types: ["authorization_code", "refresh_token"],
    },
  ],
  claims: { email: ["email"], profile: ["name", "preferred_username"], groups: ["groups"] },
  cookies: { keys: [randomUUID()] },
  features: { devInteractions: { enabled: false }, introspection: { enabled: true } },
  findAccount,
  jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: randomUUID() }] },
  pkce: { required: () => false },
  rotateRefreshToken: true,
  // guichet's paths, so that both get the same requests with no router in front.
  routes: {
    authorization: "/auth/authorize",
    token: "/auth/token",
    userinfo: "/auth/userinfo",
    introspection: "/auth/introspect",
  },
  ttl: { AccessToken: 3600, IdToken: 3600, RefreshToken: 86400, Grant: 86400, Session: 86400, Interaction: 600 },
});

/**
 * Signs the one user in and consents, with no page.
 * @param {import("node:http").IncomingMessage} request
 * @param {import("node:http").ServerResponse} response
 */
async function interact(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId: "user", clientId });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId: "user" }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(request, response, result);
}

const serve = provider.callback();
createServer((request, response) => {
  (request.url?.startsWith("/interaction/") ? interact : serve)(request, response);
}).listen(Number(port), "127.0.0.1");
