import { createECDH } from 'node:crypto';
import { loadOpenSsl, type NativeKey, type OpenSsl } from '../../../../../../external/openssl.js';
import { messageOf } from '../../../../../common/error.js';
import type { CryptoDriver, Sign, Verify } from '../../driver.js';
import { signatureFromDer, signatureToDer } from '../../formats/ecdsa-signature.js';
import { openSslCurveName } from '../../formats/groups.js';
import type { DriverKey } from '../../key.js';
import { ALG, isEcdsa, withoutHash } from '../../psa/algorithm.js';
import { isKeyPair, type KeySpec } from '../../psa/key-type.js';

const signingKey = (key: DriverKey): NativeKey => loadOpenSsl().privateKey(openSslCurveName(key), key.data);

function verifyingKey(key: DriverKey): NativeKey {
  if (!isKeyPair(key.type)) return loadOpenSsl().publicKey(openSslCurveName(key), key.data);
  const pair = createECDH(openSslCurveName(key));
  pair.setPrivateKey(key.data);
  return loadOpenSsl().publicKey(openSslCurveName(key), pair.getPublicKey());
}

/**
 * ECDSA by the OpenSSL inside Node: the one thing that node:crypto cannot do for a ready-made digest.
 * Where the binding does not load, this driver serves nothing, and tells `onUnavailable` why.
 */
export function createOpenSslDriver(onUnavailable?: (reason: string) => void): CryptoDriver {
  let isUnavailable = false;

  function libraryFor(key: KeySpec): OpenSsl | undefined {
    if (isUnavailable) return undefined;
    try {
      return loadOpenSsl().hasCurve(openSslCurveName(key)) ? loadOpenSsl() : undefined;
    } catch (error) {
      isUnavailable = true;
      onUnavailable?.(messageOf(error).split('\n')[0]);
      return undefined;
    }
  }

  return {
    name: 'openssl',
    signHash(algorithm, spec): Sign | undefined {
      const openssl = withoutHash(algorithm) === ALG.ECDSA && libraryFor(spec);
      if (!openssl) return undefined;
      return (key, hash) =>
        signatureFromDer(openssl.sign(key.prepared(signingKey, openssl.free), hash), key.bits) as Buffer;
    },
    verifyHash(algorithm, spec): Verify | undefined {
      const openssl = isEcdsa(algorithm) && libraryFor(spec);
      if (!openssl) return undefined;
      return (key, hash, signature) =>
        openssl.verify(key.prepared(verifyingKey, openssl.free), hash, signatureToDer(signature));
    },
  };
}
