// Makes X.509 version 3 certificates (RFC 5280) for P-256 keys.
import {
  createHash,
  generateKeyPairSync,
  type KeyObject,
  randomBytes,
  sign,
  X509Certificate,
} from 'node:crypto';
import { isIPv4, isIPv6 } from 'node:net';
import { domainToASCII } from 'node:url';
import { TrustwireError } from '../../common/error.js';
import {
  element,
  integer,
  oid,
  readElements,
  readSequence,
  sequence,
  TAG,
} from '../../service/crypto/backend/formats/der.js';

export interface Issued {
  readonly certificate: X509Certificate;
  readonly key: KeyObject;
}

export interface Subject {
  readonly commonName: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** The names and addresses of a server. Without any, the certificate is a client's. */
  readonly hosts?: readonly string[];
}

const X509_TAG = {
  BOOLEAN: 1,
  UTF8: 0x0c,
  UTC_TIME: 0x17,
  TIME: 0x18,
  SET: 0x31,
  VERSION: 0xa0,
  EXTENSIONS: 0xa3,
};
const CHOICE = { KEY_ID: 0x80, DNS_NAME: 0x82, IP_ADDRESS: 0x87 };
const OID = {
  commonName: '550403',
  subjectKeyId: '551d0e',
  keyUsage: '551d0f',
  subjectAltName: '551d11',
  basicConstraints: '551d13',
  authorityKeyId: '551d23',
  extendedKeyUsage: '551d25',
  serverAuth: '2b06010505070301',
  clientAuth: '2b06010505070302',
  ecdsaWithSha256: '2a8648ce3d040302',
};
const TRUE = element(X509_TAG.BOOLEAN, Uint8Array.of(0xff));
// Bit strings, after their count of unused bits.
const DIGITAL_SIGNATURE = element(TAG.BIT_STRING, Uint8Array.of(7, 0x80));
const CERTIFICATE_SIGNING = element(TAG.BIT_STRING, Uint8Array.of(2, 0x04));
const SUBJECT_FIELD = 5;

function nameOf(commonName: string): Buffer {
  return sequence(
    element(X509_TAG.SET, sequence(oid(OID.commonName), element(X509_TAG.UTF8, Buffer.from(commonName)))),
  );
}

function subjectOf({ raw }: X509Certificate): Buffer {
  const fields = readElements(readSequence(raw)?.[0].content ?? raw);
  return sequence(fields?.[SUBJECT_FIELD].content ?? new Uint8Array());
}

/** Section 4.1.2.5: years have two digits until 2049. */
function time(date: Date): Buffer {
  const digits = `${date.toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return date.getUTCFullYear() < 2050
    ? element(X509_TAG.UTC_TIME, Buffer.from(digits.slice(2)))
    : element(X509_TAG.TIME, Buffer.from(digits));
}

function ipv6Bytes(address: string): Buffer {
  // A URL writes the address in hexadecimal groups alone.
  const [head, tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, '0')).join(''), 'hex');
}

function altName(host: string): Buffer {
  if (isIPv4(host)) return element(CHOICE.IP_ADDRESS, Uint8Array.from(host.split('.'), Number));
  if (isIPv6(host) && !host.includes('%')) return element(CHOICE.IP_ADDRESS, ipv6Bytes(host));
  const name = /[/\\?#]/.test(host) ? '' : domainToASCII(host);
  if (/^(\*\.)?[\w.-]{1,253}$/.test(name)) return element(CHOICE.DNS_NAME, Buffer.from(name));
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `${JSON.stringify(host)} is not a host name or an IP address.`,
  );
}

function extension(id: string, value: Buffer, isCritical = false): Buffer {
  return sequence(oid(id), ...(isCritical ? [TRUE] : []), element(TAG.OCTET_STRING, value));
}

/** RFC 7093 section 2, method 4. */
function keyId(publicKey: KeyObject): Buffer {
  return createHash('sha256')
    .update(publicKey.export({ format: 'der', type: 'spki' }))
    .digest();
}

function certify(subject: Subject, extensions: Buffer[], authority?: Issued): Issued {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const algorithm = sequence(oid(OID.ecdsaWithSha256));
  const name = nameOf(subject.commonName);
  const identifiers = [
    extension(OID.subjectKeyId, element(TAG.OCTET_STRING, keyId(publicKey))),
    extension(
      OID.authorityKeyId,
      sequence(element(CHOICE.KEY_ID, keyId(authority?.certificate.publicKey ?? publicKey))),
    ),
  ];
  const signed = sequence(
    element(X509_TAG.VERSION, integer(Uint8Array.of(2))),
    integer(randomBytes(16)),
    algorithm,
    authority ? subjectOf(authority.certificate) : name,
    sequence(time(subject.notBefore), time(subject.notAfter)),
    name,
    publicKey.export({ format: 'der', type: 'spki' }),
    element(X509_TAG.EXTENSIONS, sequence(...extensions, ...identifiers)),
  );
  const signature = element(
    TAG.BIT_STRING,
    Uint8Array.of(0),
    sign('sha256', signed, authority?.key ?? privateKey),
  );
  return { certificate: new X509Certificate(sequence(signed, algorithm, signature)), key: privateKey };
}

/** An authority that can sign for servers and clients, and for no further authority. */
export function createAuthority(subject: Subject): Issued {
  return certify(subject, [
    extension(OID.basicConstraints, sequence(TRUE, integer(Uint8Array.of(0))), true),
    extension(OID.keyUsage, CERTIFICATE_SIGNING, true),
  ]);
}

export function issue(authority: Issued, subject: Subject): Issued {
  const { certificate, key } = authority;
  const isOwn = key.asymmetricKeyType === 'ec' && certificate.raw.includes(keyId(certificate.publicKey));
  if (!isOwn || !certificate.ca || !certificate.checkPrivateKey(key))
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      'The CA and its key are not a pair that "trustwire cert init" made.',
    );
  const { hosts = [] } = subject;
  const extensions = [
    extension(OID.basicConstraints, sequence(), true),
    extension(OID.keyUsage, DIGITAL_SIGNATURE, true),
    extension(OID.extendedKeyUsage, sequence(oid(hosts.length > 0 ? OID.serverAuth : OID.clientAuth))),
    ...(hosts.length > 0 ? [extension(OID.subjectAltName, sequence(...hosts.map(altName)))] : []),
  ];
  return certify(subject, extensions, authority);
}
