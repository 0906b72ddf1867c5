import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { TrustwireError } from '../../common/error.js';
import { decodeText } from '../../common/text-file.js';
import type { Context, Secret } from '../../config/component.js';
import { type CertificateRule, identify, namesCertificate } from '../tls/certificate-identity.js';
import { HttpError } from './http-error.js';

export interface HttpClient extends CertificateRule {
  /** Absent for a monitor, which may call no service. */
  readonly client?: string;
  readonly token?: Secret;
}

const ADVISED_TOKEN_LENGTH = 16;

// Digests are of one length, so comparing them tells nothing of a token's.
const digestOf = (token: string): Buffer => createHash('sha256').update(token).digest();

async function readToken(secret: Secret, context: Context): Promise<string> {
  const source = 'file' in secret ? secret.file : `$${secret.env}`;
  const token = decodeText(await context.readSecret(secret), source).trim();
  if (!/^[!-~]{1,4096}$/.test(token)) {
    const remedy = 'write one word of printable ASCII, such as the output of "trustwire random 32"';
    throw new TrustwireError('INVALID_MANIFEST', `${source} holds no bearer token; ${remedy}.`);
  }
  if (token.length < ADVISED_TOKEN_LENGTH)
    context.log.warn('listener.weak-token', { message: `The token in ${source} is short enough to guess.` });
  return token;
}

/** Says who sent a request: by its bearer token (RFC 6750) if it has one, and otherwise by its certificate. */
export class Authenticator {
  private constructor(
    private readonly tokens: readonly [digest: Buffer, HttpClient][],
    private readonly certificates: readonly HttpClient[],
    private readonly onRefusal: (fields: Record<string, string | undefined>) => void,
  ) {}

  static async create(
    clients: readonly HttpClient[],
    context: Context,
    onRefusal: Authenticator['onRefusal'],
  ): Promise<Authenticator> {
    const tokens: [Buffer, HttpClient][] = [];
    for (const client of clients) {
      if (!client.token) continue;
      const digest = digestOf(await readToken(client.token, context));
      if (tokens.some(([other]) => other.equals(digest)))
        throw new TrustwireError('INVALID_MANIFEST', 'Two clients have the same token; give each its own.');
      tokens.push([digest, client]);
    }
    return new Authenticator(tokens, clients.filter(namesCertificate), onRefusal);
  }

  authenticate(request: IncomingMessage): HttpClient {
    const { authorization } = request.headers;
    if (authorization === undefined && this.certificates.length > 0) {
      const verdict = identify(request.socket as TLSSocket, this.certificates);
      if (verdict.rule) return verdict.rule;
      throw this.#refuse(request, verdict);
    }
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (token === undefined)
      throw this.#refuse(request, { message: 'Send the header "Authorization: Bearer TOKEN".' });
    const digest = digestOf(token);
    const [match] = this.tokens.filter(([known]) => timingSafeEqual(known, digest));
    if (match) return match[1];
    throw this.#refuse(request, { message: 'The bearer token is not one that this listener knows.' });
  }

  #refuse(request: IncomingMessage, reason: { readonly message: string }): HttpError {
    this.onRefusal({ peer: request.socket.remoteAddress, ...reason });
    // Closing keeps a stranger from holding a place, and from guessing down one connection.
    const headers = { 'www-authenticate': 'Bearer realm="trustwire"', connection: 'close' };
    return new HttpError(401, 'RPC_ACCESS_DENIED', reason.message, headers);
  }
}
