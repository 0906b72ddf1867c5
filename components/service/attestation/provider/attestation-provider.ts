import type { Caller } from '../../../../protocols/runtime/protocol.js';
import type { AttestationProvider } from '../../../../protocols/service/attestation/generated/index.js';
import { NO_BYTES } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { Measurement, Platform } from '../../../platform/platform.js';
import { encodeClaims } from '../token/claims-codec.js';
import { type AttestationClaims, HASH_SIZES, type SoftwareComponent } from '../token/claims.js';
import { signedSize, signEs256 } from '../token/cose.js';
import { type AttestationKey, instanceIdOf } from './attestation-key.js';
import { waitForService } from './wait-for-service.js';

/** The claims that the manifest and the caller's identity fix. */
export type FixedClaims = Pick<
  AttestationClaims,
  'profile' | 'clientId' | 'implementationId' | 'certificationReference' | 'verificationService'
>;

// RFC 9783 wants a signer for every component.
const NO_SIGNER = Buffer.alloc(32);

function checkChallengeSize(size: number): void {
  if (!HASH_SIZES.includes(size))
    throw new TrustwireError('INVALID_ARGUMENT', `A challenge has 32, 48 or 64 bytes, not ${size}.`);
}

function componentOf({ name, digest, version, signer = NO_SIGNER }: Measurement): SoftwareComponent {
  return { type: name, measurement: digest, version, signerId: signer, description: 'sha-256' };
}

export function createAttestationProvider(
  platform: Platform,
  key: AttestationKey,
  fixed: FixedClaims,
  measurers: readonly Caller[],
): AttestationProvider {
  async function payloadFor(challenge: Uint8Array, publicPoint: Uint8Array): Promise<Uint8Array> {
    await Promise.all(measurers.map(waitForService));
    const [lifecycle, bootSeed, measurements] = await Promise.all([
      platform.lifecycle(),
      platform.bootSeed(),
      platform.measurements(),
    ]);
    if (measurements.length === 0)
      throw new TrustwireError(
        'BAD_STATE',
        'The platform holds no measurement, so there is nothing to attest.',
      );
    const softwareComponents = measurements.map(componentOf);
    return encodeClaims({
      ...fixed,
      challenge,
      instanceId: instanceIdOf(publicPoint),
      lifecycle,
      lifecycleMinor: 0,
      bootSeed,
      softwareComponents,
    });
  }

  return {
    async getToken({ challenge }) {
      checkChallengeSize(challenge.length);
      const { privateKey, publicPoint } = await key.get();
      return { token: signEs256(await payloadFor(challenge, publicPoint), privateKey) };
    },
    async getTokenSize({ challengeSize }) {
      checkChallengeSize(challengeSize);
      return { tokenSize: signedSize(await payloadFor(Buffer.alloc(challengeSize), NO_BYTES)) };
    },
    async exportPublicKey() {
      return { key: (await key.get()).publicPoint };
    },
    importKey: (request) => key.import(request.key),
    async keyExists() {
      if (!(await key.exists()))
        throw new TrustwireError('DOES_NOT_EXIST', 'There is no attestation key yet.');
    },
  };
}
