import { TrustwireError } from '../../common/error.js';
import { signatureToDer } from '../../service/crypto/backend/formats/ecdsa-signature.js';
import { ALG, isRsaPss, withoutHash } from '../../service/crypto/backend/psa/algorithm.js';
import { Alg } from '../../service/crypto/backend/psa/builders.js';
import type { Crypto } from '../../service/crypto/client/crypto.js';
import { publicKeyOf } from './keys.js';
import type { Signer } from './signature.js';

/** Signs with a key that stays inside the crypto service. Its policy must permit signing with SHA-256, or Ed25519. */
export async function serviceSigner(crypto: Crypto, key: number): Promise<Signer> {
  const publicKey = publicKeyOf(await crypto.exportPublicKey(key, { format: 'der' }));
  const { algorithm: policy } = await crypto.keyInfo(key);
  if (publicKey.asymmetricKeyType === 'ed25519') {
    return { publicKey, sign: (message) => crypto.signMessage(key, message, { algorithm: Alg.eddsa }) };
  }
  if (publicKey.asymmetricKeyType !== 'rsa') {
    const algorithm = (withoutHash(policy) === ALG.DETERMINISTIC_ECDSA ? Alg.deterministicEcdsa : Alg.ecdsa)(
      'sha256',
    );
    return {
      publicKey,
      sign: async (message) => signatureToDer(await crypto.signMessage(key, message, { algorithm })),
    };
  }
  const rsaPadding = isRsaPss(policy) ? 'pss' : 'pkcs1';
  const pss = withoutHash(policy) === ALG.RSA_PSS_ANY_SALT ? Alg.rsaPssAnySalt : Alg.rsaPss;
  const algorithm = (rsaPadding === 'pss' ? pss : Alg.rsaPkcs1v15Sign)('sha256');
  return {
    publicKey,
    rsaPadding,
    async sign(message, padding) {
      if (padding === rsaPadding) return crypto.signMessage(key, message, { algorithm });
      throw new TrustwireError(
        'NOT_PERMITTED',
        `An image is signed with RSA-PSS, which the policy of key ${key} does not permit.`,
      );
    },
  };
}
