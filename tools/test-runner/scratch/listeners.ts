// The real ports are taken, and the clients' secrets are not ours. A copy listens on loopback, with its own.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { JsonObject } from '../../../components/common/json.js';
import type { ManifestNode } from '../../../components/config/component.js';
import { createAuthority, issue, type Issued } from '../../../components/rpc/tls/certificate-authority.js';
import { toPem } from '../../../components/rpc/tls/pem.js';
import type { Draft } from './draft.js';

export const UNIX_SOCKET = 'trustwire,unix-socket';
export const TLS_SOCKET = 'trustwire,tls-socket';
const HTTP = 'trustwire,http';
const LOOPBACK = '127.0.0.1';
const DAY_MS = 86_400_000;

export interface NetworkConfig {
  readonly tls?: { readonly ca?: string };
  readonly clients: readonly {
    readonly client?: string;
    readonly token?: unknown;
    readonly delegate?: boolean;
  }[];
}

/** Certificates and tokens that last for one run, as files. A name is `ca`, `server` or a client's UUID. */
export class Credentials {
  readonly #folder: string;
  #authority?: Issued;

  constructor(scratchFolder: string) {
    this.#folder = fs.mkdtempSync(path.join(scratchFolder, '.credentials-'));
  }

  tokenFile(client: string): string {
    return this.#file(`${client}.token`, () => randomBytes(32).toString('hex'));
  }

  tlsFiles(name: string): { ca: string; cert: string; key: string } {
    const validity = {
      notBefore: new Date(Date.now() - DAY_MS),
      notAfter: new Date(Date.now() + 30 * DAY_MS),
    };
    const authority = (this.#authority ??= createAuthority({ commonName: 'trustwire test', ...validity }));
    const hosts = name === 'server' ? [LOOPBACK] : undefined;
    const { certificate, key } = issue(authority, { commonName: name, hosts, ...validity });
    return {
      ca: this.#file('ca.crt', () => toPem([authority.certificate])),
      cert: this.#file(`${name}.crt`, () => toPem([certificate])),
      key: this.#file(`${name}.key`, () => toPem(key)),
    };
  }

  #file(name: string, contents: () => string): string {
    const file = path.join(this.#folder, name);
    if (!fs.existsSync(file)) fs.writeFileSync(file, contents(), { mode: 0o600 });
    return file;
  }
}

/** One entry for each client and kind of credential. */
function clientsOf({ clients }: NetworkConfig, credentials: Credentials): JsonObject[] {
  const entries = clients.flatMap(({ client, token, delegate }): [string, JsonObject][] => {
    if (client === undefined) return [];
    const proof: JsonObject = token
      ? { token: { file: credentials.tokenFile(client) } }
      : { 'common-name': client };
    return [[`${client} ${Boolean(token)}`, { client, ...proof, ...(delegate && { delegate }) }]];
  });
  return [...new Map(entries).values()];
}

function moveToLoopback(draft: Draft, node: ManifestNode<NetworkConfig>, credentials: Credentials): void {
  const written = draft.written(node.path);
  Object.assign(written, { host: LOOPBACK, port: 0, clients: clientsOf(node.config, credentials) });
  const tls = (node.component.compatible === TLS_SOCKET ? written : written.tls) as JsonObject | undefined;
  if (tls) {
    const { ca, cert, key } = credentials.tlsFiles('server');
    Object.assign(tls, { cert, key: { file: key } }, tls.ca !== undefined && { ca });
  }
  draft.note(node, 'tested on a free loopback port, with credentials made for this run in place of yours');
}

export function substituteListeners(draft: Draft, credentials: Credentials): void {
  for (const node of draft.real.listeners) {
    const { compatible } = node.component;
    if (compatible === TLS_SOCKET || compatible === HTTP) {
      moveToLoopback(draft, node as ManifestNode<NetworkConfig>, credentials);
    } else if (compatible !== UNIX_SOCKET) {
      delete draft.written('/listeners')[node.name];
      draft.note(node, `left out, as the suites cannot call through ${compatible}`);
    }
  }
}
