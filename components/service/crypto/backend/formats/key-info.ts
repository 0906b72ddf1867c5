// PSA's export formats to and from PKCS#8 (RFC 5208) and SubjectPublicKeyInfo (RFC 5280), as DER.
import { ECDH } from 'node:crypto';
import { toHex } from '../../../../common/bytes.js';
import { KeyType } from '../psa/builders.js';
import * as psa from '../psa/key-type.js';
import { keyTypeName } from '../psa/names.js';
import { invalidArgument, notSupported } from '../refusal.js';
import { type Element, element, integer, oid, readElements, readSequence, sequence, TAG } from './der.js';
import { FFDH_GENERATOR, ffdhPrime, RFC8410, type Rfc8410Curve, WEIERSTRASS } from './groups.js';
import { bitLength, fromBigInt, padStart, toBigInt, withoutLeadingZeros } from './integer.js';

/** A key in the format of `psa_export_key`. */
export interface KeyData extends psa.KeySpec {
  readonly data: Uint8Array;
}

const OID = {
  rsa: '2a864886f70d010101',
  rsaPss: '2a864886f70d01010a',
  ec: '2a8648ce3d0201',
  dh: '2a864886f70d010301',
};

const smallInteger = (value: number): Buffer => integer(Uint8Array.of(value));
const octets = (bytes: Uint8Array): Buffer => element(TAG.OCTET_STRING, bytes);

function algorithmIdentifier(key: psa.KeySpec): Buffer {
  if (psa.isRsa(key.type)) return sequence(oid(OID.rsa), element(TAG.NULL));
  if (psa.isDh(key.type) && psa.FFDH_BITS.some((bits) => bits === key.bits)) {
    const prime = fromBigInt(ffdhPrime(key.bits), key.bits / 8);
    return sequence(oid(OID.dh), sequence(integer(prime), smallInteger(FFDH_GENERATOR)));
  }
  const weierstrass = psa.weierstrassCurveOf(key);
  if (weierstrass) return sequence(oid(OID.ec), oid(WEIERSTRASS[weierstrass].oid));
  const curve = psa.curveOf(key);
  if (curve) return sequence(oid(RFC8410[curve as Rfc8410Curve].oid));
  throw invalidArgument(`A key of type ${keyTypeName(key)} has no PKCS#8 or SPKI form; use its raw bytes.`);
}

/** PKCS#8 for a key pair, and SPKI for a public key. The caller wipes it. */
export function toKeyInfo(key: KeyData): Buffer {
  const { type, data } = key;
  const algorithm = algorithmIdentifier(key);
  if (psa.isPublicKey(type)) {
    return sequence(
      algorithm,
      element(TAG.BIT_STRING, Uint8Array.of(0), psa.isDh(type) ? integer(data) : data),
    );
  }
  const parts = [psa.isRsa(type) ? Buffer.from(data) : psa.isDh(type) ? integer(data) : octets(data)];
  if (psa.isWeierstrass(type)) parts.unshift(sequence(smallInteger(1), parts[0]));
  parts.unshift(octets(parts[0]));
  const info = sequence(smallInteger(0), algorithm, parts[0]);
  parts.forEach((part) => part.fill(0));
  return info;
}

function wellFormed<Value>(value: Value | undefined): Value {
  if (value === undefined) throw invalidArgument('The key is not well-formed DER.');
  return value;
}

const member = (elements: Element[] | undefined, index: number): Uint8Array =>
  wellFormed(elements?.[index]).content;

function named<Name extends string>(table: Record<Name, { oid: string }>, id: Uint8Array): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name].oid === toHex(id));
}

function fromParts(identifier: Uint8Array, body: Uint8Array, isPair: boolean): KeyData {
  const algorithm = readElements(identifier);
  const id = member(algorithm, 0);
  const key = (spec: psa.KeySpec, data: Uint8Array): KeyData => ({
    ...(isPair ? spec : KeyType.publicOf(spec)),
    data: Buffer.from(data),
  });
  const scalar = (bytes: Uint8Array, bits: number): Buffer => {
    const digits = withoutLeadingZeros(bytes);
    return padStart(wellFormed(digits.length <= psa.bytesFor(bits) ? digits : undefined), psa.bytesFor(bits));
  };

  if (toHex(id) === OID.rsa || toHex(id) === OID.rsaPss) {
    return key(KeyType.rsa(bitLength(member(readSequence(body), isPair ? 1 : 0))), body);
  }
  if (toHex(id) === OID.ec) {
    const curve = named(WEIERSTRASS, member(algorithm, 1));
    if (!curve) throw notSupported('The key is on a curve that is not supported, or that it does not name.');
    const spec = KeyType.ecc(curve);
    if (isPair) return key(spec, scalar(member(readSequence(body), 1), spec.bits));
    return key(spec, ECDH.convertKey(body, WEIERSTRASS[curve].openssl) as Buffer);
  }
  if (toHex(id) === OID.dh) {
    const [prime, generator] = [0, 1].map((index) =>
      toBigInt(member(readElements(member(algorithm, 1)), index)),
    );
    const bits = psa.FFDH_BITS.find(
      (size) => ffdhPrime(size) === prime && generator === BigInt(FFDH_GENERATOR),
    );
    if (!bits) throw notSupported('The key is in a Diffie-Hellman group that is not one of RFC 7919.');
    return key(KeyType.ffdh(bits), scalar(member(readElements(body), 0), bits));
  }
  const curve = named(RFC8410, id);
  if (!curve) throw notSupported('The key is not an RSA, elliptic-curve or Diffie-Hellman key.');
  return key(KeyType.ecc(curve), isPair ? member(readElements(body), 0) : body);
}

/** Reads PKCS#8 or SPKI. */
export function fromKeyInfo(der: Uint8Array): KeyData {
  const members = readSequence(der);
  return members?.[0]?.tag === TAG.INTEGER
    ? fromParts(member(members, 1), member(members, 2), true)
    : fromParts(member(members, 0), member(members, 1).subarray(1), false);
}
