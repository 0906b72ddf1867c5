import { createHash } from 'node:crypto';
import { uuidToBytes } from '../../../common/uuid.js';

export const RFC_9783_PROFILE = 'tag:psacertified.org,2023:psa#tfm';
export const LEGACY_PROFILE = 'PSA_IOT_PROFILE_1';

export const MAX_TOKEN_BYTES = 0x10000;

/** The sizes that a challenge, or a hash, may have. */
export const HASH_SIZES: readonly number[] = [32, 48, 64];

/** The major lifecycle states, by bits 15 to 12 of the claim. */
export const TOKEN_LIFECYCLES = [
  'unknown',
  'assembly-and-test',
  'provisioning',
  'secured',
  'non-psa-rot-debug',
  'recoverable-psa-rot-debug',
  'decommissioned',
] as const;
export type TokenLifecycle = (typeof TOKEN_LIFECYCLES)[number];

export interface SoftwareComponent {
  /** Its role or name. */
  readonly type?: string;
  readonly measurement: Uint8Array;
  readonly version?: string;
  /** A hash of the key that signed it. Trustwire gives zeros for what is not signed. */
  readonly signerId?: Uint8Array;
  /** The name of the measurement's hash. */
  readonly description?: string;
}

/** What a PSA attestation token says (RFC 9783, section 4). */
export interface AttestationClaims {
  readonly profile: string;
  readonly challenge: Uint8Array;
  /** Negative for a caller outside the secure side, and never 0. */
  readonly clientId: number;
  /** 0x01, then an identifier of the attestation key. */
  readonly instanceId: Uint8Array;
  readonly implementationId: Uint8Array;
  readonly lifecycle: TokenLifecycle;
  /** The low byte of the lifecycle claim, which each implementation defines. */
  readonly lifecycleMinor: number;
  readonly bootSeed?: Uint8Array;
  readonly certificationReference?: string;
  readonly verificationService?: string;
  readonly softwareComponents: readonly SoftwareComponent[];
}

/** The client ID in the tokens of a client for which the manifest gives none. */
export function attestationClientId(uuid: string): number {
  return createHash('sha256').update(uuidToBytes(uuid)).digest().readInt32BE() | 0x80000000;
}
