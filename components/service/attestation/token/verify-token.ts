import { equalBytes } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { AttestationClaims, TokenLifecycle } from './claims.js';
import type { VerificationKey } from './verification-key.js';

// Loaded at the first use, so that importing the package does not load CBOR.
let opener: Promise<typeof import('./open-token.js')> | undefined;

export interface TokenExpectations {
  /** The device's public key, from a source that you trust. */
  readonly key: VerificationKey;
  /** The challenge that you sent. Without it, nothing shows that the token is fresh. */
  readonly challenge?: Uint8Array;
  readonly lifecycle?: TokenLifecycle;
  readonly clientId?: number;
}

/**
 * Checks the form and signature of a token in either profile, and gives its claims. A wrong signature or challenge
 * is INVALID_SIGNATURE, and another lifecycle or client than expected is NOT_PERMITTED.
 */
export async function verifyAttestationToken(
  token: Uint8Array,
  expected: TokenExpectations,
): Promise<AttestationClaims> {
  const { openToken } = await (opener ??= import('./open-token.js'));
  const claims = openToken(token, expected.key);
  if (expected.challenge && !equalBytes(claims.challenge, expected.challenge)) {
    throw new TrustwireError(
      'INVALID_SIGNATURE',
      'The token answers another challenge, so it may be a replay.',
    );
  }
  for (const name of ['lifecycle', 'clientId'] as const) {
    if (expected[name] === undefined || expected[name] === claims[name]) continue;
    throw new TrustwireError(
      'NOT_PERMITTED',
      `The token is genuine, but its ${name} is ${claims[name]}, not ${expected[name]}.`,
    );
  }
  return claims;
}
