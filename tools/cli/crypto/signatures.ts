// Signatures as files hold them: ECDSA in DER, as OpenSSL has it, and MACs alike with signatures.
import { TrustwireError } from '../../../components/common/error.js';
import {
  signatureFromDer,
  signatureToDer,
} from '../../../components/service/crypto/backend/formats/ecdsa-signature.js';
import { isEcdsa, isMac } from '../../../components/service/crypto/backend/psa/algorithm.js';
import { KeyType } from '../../../components/service/crypto/backend/psa/builders.js';
import type { Crypto } from '../../../components/service/crypto/client/crypto.js';
import type { Message } from '../../../components/service/crypto/client/input.js';
import { algorithmForType } from '../../../components/service/crypto/client/usual-policy.js';
import { usualAlgorithm } from '../../../components/service/crypto/key-store/policy.js';
import { readInput } from '../kit/input.js';
import { readKey, spelledBytes } from './key-files.js';
import { openMessage } from './open-message.js';

const MAX_BYTES = 1 << 16;

export interface SigningOptions {
  readonly algorithm?: number;
  /** The file holds a digest, and not the message. */
  readonly digest?: boolean;
}

/** Bytes, or their hexadecimal as a terminal was shown it. */
export async function readShortBinary(file: string): Promise<Buffer> {
  const contents = await readInput(file, MAX_BYTES);
  const spelled = spelledBytes(contents);
  // A few bytes can look like hexadecimal by chance; sixteen do not.
  return spelled && contents.length >= 16 ? spelled : contents;
}

export type Signed = { readonly digest: Uint8Array } | { readonly message: Message };

export async function openSigned(label: string, file: string, options: SigningOptions): Promise<Signed> {
  return options.digest
    ? { digest: await readShortBinary(file) }
    : { message: await openMessage(label, file) };
}

export async function signFile(
  crypto: Crypto,
  key: number,
  input: Signed,
  options: SigningOptions & { format: 'der' | 'raw' },
): Promise<{ algorithm: number; signature: Uint8Array }> {
  const algorithm = options.algorithm ?? usualAlgorithm((await crypto.keyInfo(key)).algorithm);
  const method = isMac(algorithm) ? 'mac' : 'signMessage';
  const raw = await ('digest' in input
    ? crypto.signHash(key, input.digest, { algorithm })
    : crypto[method](key, input.message, { algorithm }));
  return { algorithm, signature: isEcdsa(algorithm) && options.format === 'der' ? signatureToDer(raw) : raw };
}

export async function verifyFile(
  crypto: Crypto,
  key: number,
  input: Signed,
  given: Buffer,
  options: SigningOptions,
): Promise<void> {
  const info = await crypto.keyInfo(key);
  const algorithm = options.algorithm ?? usualAlgorithm(info.algorithm);
  const signature = (isEcdsa(algorithm) && signatureFromDer(given, info.type.bits)) || given;
  const method = isMac(algorithm) ? 'verifyMac' : 'verifyMessage';
  await ('digest' in input
    ? crypto.verifyHash(key, input.digest, signature, { algorithm })
    : crypto[method](key, input.message, signature, { algorithm }));
}

/** Lends `task` a volatile key made from a file. */
export async function withPublicKey(
  crypto: Crypto,
  file: string,
  { algorithm }: SigningOptions,
  task: (key: number) => Promise<void>,
): Promise<void> {
  const { data, ...type } = await readKey(file, {});
  if (type.type !== KeyType.publicOf(type).type) {
    throw new TrustwireError('INVALID_ARGUMENT', `${file} holds a private key; give its public key.`);
  }
  const policy = { algorithm: algorithm ?? algorithmForType(type.type), usage: ['verify'] } as const;
  const key = await crypto.importKey({ type, ...policy }, data);
  await task(key).finally(() => crypto.destroyKey(key));
}
