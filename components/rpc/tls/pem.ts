import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { TrustwireError } from '../../common/error.js';
import { decodeText, readFileUpTo } from '../../common/text-file.js';

const MAX_PEM_BYTES = 1024 * 1024;
const DER_SEQUENCE = 0x30;

/** In the form that `node:tls` takes. */
export interface KeyPair {
  readonly cert: string;
  readonly key: string;
}

export function readPemFile(file: string): Promise<Buffer> {
  return readFileUpTo(file, MAX_PEM_BYTES);
}

/** One certificate in DER, or any number in PEM. `source` names them in errors. */
export function parseCertificates(bytes: Uint8Array, source: string): X509Certificate[] {
  const refuse = (cause?: unknown): never => {
    throw new TrustwireError('INVALID_ARGUMENT', `${source} holds no valid certificate in PEM or DER.`, {
      cause,
    });
  };
  try {
    const blocks =
      bytes[0] === DER_SEQUENCE
        ? [bytes]
        : decodeText(bytes, source).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
    return blocks?.map((block) => new X509Certificate(block)) ?? refuse();
  } catch (error) {
    return refuse(error);
  }
}

export function parsePrivateKey(bytes: Uint8Array, source: string): KeyObject {
  try {
    return bytes[0] === DER_SEQUENCE
      ? createPrivateKey({ key: Buffer.from(bytes), format: 'der', type: 'pkcs8' })
      : createPrivateKey(decodeText(bytes, source));
  } catch {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${source} holds no unencrypted private key in PEM or PKCS#8.`,
    );
  }
}

export function toPem(item: readonly X509Certificate[] | KeyObject): string {
  return 'export' in item ? String(item.export({ format: 'pem', type: 'pkcs8' })) : item.map(String).join('');
}

/** `chain` starts with the key's own certificate. */
export function keyPair(chain: readonly X509Certificate[], key: KeyObject, source: string): KeyPair {
  if (chain[0].checkPrivateKey(key)) return { cert: toPem(chain), key: toPem(key) };
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `The private key does not belong to the certificate in ${source}.`,
  );
}
