import { fromHex } from '../../../components/common/bytes.js';
import { messageOf, TrustwireError } from '../../../components/common/error.js';
import { decodeText } from '../../../components/common/text-file.js';
import { decodeKey, type KeyData } from '../../../components/service/crypto/backend/formats/key-file.js';
import { isAsymmetric, type KeySpec } from '../../../components/service/crypto/backend/psa/key-type.js';
import { keyTypeName } from '../../../components/service/crypto/backend/psa/names.js';
import { readInput } from '../kit/input.js';

const MAX_BYTES = 1 << 20;

export interface KeyFileOptions {
  readonly type?: KeySpec;
  readonly hex?: boolean;
  readonly passphraseFile?: string;
}

/** The first line, as with OpenSSL's `-passin file:`. */
export async function readPassphrase(file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const [line] = decodeText(await readInput(file, MAX_BYTES), file).split(/\r\n?|\n/);
  if (line !== '') return line;
  throw new TrustwireError('INVALID_ARGUMENT', `${file} holds no passphrase on its first line.`);
}

/** The bytes that a file spells in hexadecimal, if that is all it holds. */
export function spelledBytes(contents: Uint8Array): Buffer | undefined {
  try {
    return fromHex(decodeText(contents, 'The input'));
  } catch {
    return undefined;
  }
}

/** A key file names its own type. Bare key material needs `type`. */
export async function readKey(file: string, { type, hex, passphraseFile }: KeyFileOptions): Promise<KeyData> {
  const refuse = (problem: string): TrustwireError =>
    new TrustwireError('INVALID_ARGUMENT', `${file}: ${problem}`);
  const contents = await readInput(file, MAX_BYTES);
  const data = hex ? spelledBytes(contents) : contents;
  if (!data) throw refuse('This is not hexadecimal, with two digits for each byte.');
  if (type && !isAsymmetric(type.type)) return { ...type, data };
  const passphrase = await readPassphrase(passphraseFile);
  let key: KeyData;
  try {
    key = decodeKey(data, { passphrase });
  } catch (error) {
    const mayBeBare = passphrase === undefined && !data.includes('-----BEGIN');
    if (type && mayBeBare) return { ...type, data };
    throw refuse(
      messageOf(error).replace(
        /\.$/,
        mayBeBare ? '; for bare key material, give --type to "key import".' : '.',
      ),
    );
  }
  if (!type || (type.type === key.type && [0, key.bits].includes(type.bits))) return key;
  throw refuse(`This key is ${keyTypeName(key)}, not ${keyTypeName(type)}; leave out --type.`);
}
