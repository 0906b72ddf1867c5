import { type Command, Option } from 'commander';
import { algorithmName } from '../../../components/service/crypto/backend/psa/names.js';
import { writeBinary } from '../crypto/binary-output.js';
import { algorithmOption, keyOption, outOption } from '../crypto/options.js';
import { openSigned, signFile, type SigningOptions } from '../crypto/signatures.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption, printJson } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

interface Options extends ConnectionOptions, JsonOption, SigningOptions {
  readonly key: number;
  readonly out: string;
  readonly format: 'der' | 'raw';
}

async function sign(file: string, options: Options): Promise<void> {
  const input = await openSigned('Signing', file, options);
  const { algorithm, signature } = await withSession(options, ({ crypto }) =>
    signFile(crypto, options.key, input, options),
  );
  if (!options.json || options.out !== '-') await writeBinary(options.out, signature);
  if (options.json) printJson({ key: options.key, algorithm: algorithmName(algorithm), signature });
}

export default (program: Command): void => {
  const format = new Option(
    '--format <format>',
    'of an ECDSA signature: as OpenSSL has it, or r and s as PSA does',
  );
  const command = program
    .command('sign')
    .description('sign a file, or compute its MAC')
    .argument('<file>', 'what to sign, or - for standard input')
    .addOption(keyOption().makeOptionMandatory())
    .addOption(outOption())
    .addOption(algorithmOption("one that the key permits (default: the key's own)"))
    .addOption(format.choices(['der', 'raw']).default('der'))
    .option('--digest', 'the file holds the digest of the message, as bytes or hexadecimal')
    .option(...JSON_OPTION)
    .action(sign);
  withExamples(addConnectionOptions(command), 'sign firmware.bin --key 1 --out firmware.sig');
};
