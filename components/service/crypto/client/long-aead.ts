// AEAD over more bytes than one call carries.
import { TrustwireError } from '../../../common/error.js';
import type { AeadOperation } from './multipart.js';

export interface AeadInput {
  readonly nonce: Uint8Array;
  readonly additionalData: Uint8Array;
  readonly data: Uint8Array;
}

async function runText(aead: AeadOperation, { nonce, additionalData, data }: AeadInput): Promise<Uint8Array> {
  await aead.setLengths(additionalData.length, data.length);
  await aead.setNonce(nonce);
  await aead.updateAdditionalData(additionalData);
  return aead.update(data);
}

export async function encryptLong(aead: AeadOperation, input: AeadInput): Promise<Uint8Array> {
  return Buffer.concat([await runText(aead, input), await aead.finish()]);
}

export async function decryptLong(
  aead: AeadOperation,
  input: AeadInput,
  tagLength: number,
): Promise<Uint8Array> {
  const tagAt = input.data.length - tagLength;
  if (tagAt < 0) throw new TrustwireError('INVALID_ARGUMENT', 'The ciphertext is shorter than its tag.');
  const plaintext = await runText(aead, { ...input, data: input.data.subarray(0, tagAt) });
  await aead.verify(input.data.subarray(tagAt));
  return plaintext;
}
