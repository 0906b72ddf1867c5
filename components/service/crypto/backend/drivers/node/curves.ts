import * as crypto from 'node:crypto';
import type { Agree, KeyManagement, Sign, Verify } from '../../driver.js';
import { openSslCurveName } from '../../formats/groups.js';
import { toKeyObject } from '../../formats/key-file.js';
import type { DriverKey } from '../../key.js';
import { ALG, isEcdsa, withoutHash } from '../../psa/algorithm.js';
import { KeyType } from '../../psa/builders.js';
import { isKeyPair, isWeierstrass, type KeySpec } from '../../psa/key-type.js';
import { attempt } from '../attempt.js';
import { nodeHashOf } from './digests.js';

/** Some builds of OpenSSL leave out the small curves and Brainpool. */
export const hasCurve = (key: KeySpec): boolean =>
  !isWeierstrass(key.type) || crypto.getCurves().includes(openSslCurveName(key));

function toEcdh(key: DriverKey): crypto.ECDH {
  const ecdh = crypto.createECDH(openSslCurveName(key));
  ecdh.setPrivateKey(key.data);
  return ecdh;
}

export function curveKeys(spec: KeySpec): KeyManagement {
  if (isWeierstrass(spec.type)) {
    return {
      isValid: (key) =>
        isKeyPair(key.type) || !!attempt(() => crypto.ECDH.convertKey(key.data, openSslCurveName(key))),
      publicKey: (key) => key.prepared(toEcdh).getPublicKey(),
    };
  }
  return {
    // RFC 7748 takes any string as a key, and RFC 8032 rejects a bad point when it verifies.
    isValid: () => true,
    publicKey: (key) =>
      crypto
        .createPublicKey(key.prepared(toKeyObject))
        .export({ type: 'spki', format: 'der' })
        .subarray(-key.data.length),
  };
}

export function curveAgree(spec: KeySpec): Agree {
  if (isWeierstrass(spec.type))
    return (key, peerKey) => attempt(() => key.prepared(toEcdh).computeSecret(peerKey));
  return (key, data) => {
    const publicKey = toKeyObject({ ...KeyType.publicOf(spec), data });
    return attempt(() => crypto.diffieHellman({ privateKey: key.prepared(toKeyObject), publicKey }));
  };
}

/** Node's name for the hash, which is null for EdDSA; undefined where Node cannot serve. */
function digestName(algorithm: number): string | null | undefined {
  if (algorithm === ALG.PURE_EDDSA) return null;
  const hash = isEcdsa(algorithm) && nodeHashOf(algorithm);
  // Which other hashes OpenSSL signs with depends on its version.
  return hash && /^sha(1|224|256|384|512)$/.test(hash) ? hash : undefined;
}

const rawSignatures = (key: DriverKey): crypto.SignKeyObjectInput => ({
  key: key.prepared(toKeyObject),
  dsaEncoding: 'ieee-p1363',
});

export function curveSign(algorithm: number): Sign | undefined {
  const digest = digestName(algorithm);
  if (digest === undefined || withoutHash(algorithm) === ALG.DETERMINISTIC_ECDSA) return undefined;
  return (key, message) => crypto.sign(digest, message, rawSignatures(key));
}

export function curveVerify(algorithm: number): Verify | undefined {
  const digest = digestName(algorithm);
  if (digest === undefined) return undefined;
  return (key, message, signature) => crypto.verify(digest, message, rawSignatures(key), signature);
}
