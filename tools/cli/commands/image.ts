import type { Command } from 'commander';
import { signDetached, verifyDetached } from '../../../components/firmware/image/detached.js';
import { parseImage } from '../../../components/firmware/image/format.js';
import { encodeIntelHex, hasHexName } from '../../../components/firmware/image/intel-hex.js';
import { readPublicKey } from '../../../components/firmware/image/keys.js';
import type { Signer } from '../../../components/firmware/image/signature.js';
import { verifyImage } from '../../../components/firmware/image/verify.js';
import { formatVersion } from '../../../components/firmware/image/version.js';
import {
  checkOneStandardInput,
  collect,
  readFirmware,
  readImage,
  readWhole,
  reportWritten,
} from '../firmware/files.js';
import { imageReport } from '../firmware/image-report.js';
import {
  addSigningOptions,
  checkNoImageOptions,
  makeImage,
  type SigningOptions,
  withSigner,
} from '../firmware/signing.js';
import { readInput } from '../kit/input.js';
import { JSON_OPTION, type JsonOption, printResult, writeOutput } from '../kit/output.js';
import { UsageError, withExamples } from '../kit/usage.js';

const MAX_SIGNATURE_BYTES = 4096;

interface VerifyOptions extends JsonOption {
  readonly key?: string[];
  readonly signature?: string;
  readonly allowUnsigned?: boolean;
}

type SignOptions = SigningOptions & JsonOption & { readonly signature?: string };

async function writeSignature(file: string, signed: Uint8Array, signer: Signer | undefined): Promise<void> {
  if (!signer) throw new UsageError('Give --key FILE or --key-id ID to sign with.');
  await writeOutput(file, await signDetached(signed, signer));
}

async function writeImage(
  input: string,
  output: string,
  signer: Signer | undefined,
  options: SignOptions,
): Promise<void> {
  const { signature, version, headerReserved } = options;
  const { bytes, address } = await readFirmware(input);
  const image = await makeImage(bytes, signer, options);
  // The firmware stays at the address that it was linked for, and the header goes before it.
  const start = address === undefined ? 0 : address - (headerReserved ? 0 : parseImage(image).headerSize);
  const file = hasHexName(output) ? Buffer.from(encodeIntelHex(image, start)) : image;
  if (signature !== undefined) await writeSignature(signature, file, signer);
  await writeOutput(output, file);
  if (signature !== '-')
    reportWritten(
      output,
      options,
      { version, size: image.length },
      `version ${version}, ${image.length} bytes`,
    );
}

async function sign(input: string, output: string | undefined, options: SignOptions): Promise<void> {
  if (output !== undefined)
    return withSigner(options, (signer) => writeImage(input, output, signer, options));
  const { signature } = options;
  if (signature === undefined)
    throw new UsageError('Name the image to write, or --signature FILE for a detached signature.');
  checkNoImageOptions(options, 'a detached signature covers the file as it is');
  await withSigner(options, async (signer) => writeSignature(signature, await readWhole(input), signer));
  reportWritten(signature, options, {}, `a signature of ${input}`);
}

async function verify(file: string, options: VerifyOptions): Promise<void> {
  const { key = [], signature, allowUnsigned } = options;
  if (key.length === 0 && (!allowUnsigned || signature !== undefined))
    throw new UsageError('Give the public key with --key FILE.');
  checkOneStandardInput(file, signature);
  const keys = await Promise.all(key.map(readPublicKey));
  if (signature !== undefined) {
    await verifyDetached(await readWhole(file), await readInput(signature, MAX_SIGNATURE_BYTES), keys);
    return printResult(options, { verified: true, signed: true }, `${file}: verified`);
  }
  const { version, securityCounter, digest, signer } = await verifyImage(await readImage(file), {
    keys,
    allowUnsigned,
  });
  const value = {
    verified: true,
    signed: signer !== undefined,
    version: formatVersion(version),
    securityCounter,
    digest,
    signer,
  };
  printResult(
    options,
    value,
    `${file}: ${signer ? 'verified' : 'intact but unsigned'}, version ${value.version}`,
  );
}

async function inspect(file: string, options: JsonOption): Promise<void> {
  const { value, text } = imageReport(parseImage(await readImage(file)));
  printResult(options, value, text);
}

export default (program: Command): void => {
  const signing = 'image sign app.bin app.signed.bin --key signing.pem --version 1.2.3+4';
  const verifying = 'image verify app.signed.bin --key signing.pub.pem';
  const image = withExamples(
    program.command('image').description('sign, verify and inspect MCUboot images'),
    signing,
    verifying,
  );
  withExamples(
    addSigningOptions(
      image
        .command('sign')
        .description('make a signed MCUboot image, a detached signature, or both')
        .argument('<firmware>', 'the build, as binary or Intel HEX')
        .argument('[image]', 'where to write the image; as Intel HEX if the name ends in .hex')
        .option(
          '--signature <file>',
          'write a detached signature of the image, or with no image of <firmware>',
        )
        .option(...JSON_OPTION)
        .action(sign),
    ),
    signing,
    'image sign app.bin app.signed.bin --key-id 7 --version 2.0.0 --security-counter 2',
    'image sign app.bin --signature app.sig --key signing.pem',
  );
  withExamples(
    image
      .command('verify')
      .description('check the hash and signature of an image, or a detached signature of any file')
      .argument('<image>', 'the image, as binary or Intel HEX')
      .option('-k, --key <file>', 'a public key to trust (repeatable)', collect)
      .option('--signature <file>', 'check this detached signature instead')
      .option('--allow-unsigned', 'pass an image that has only a hash')
      .option(...JSON_OPTION)
      .action(verify),
    verifying,
    'image verify app.bin --signature app.sig --key signing.pub.pem',
  );
  withExamples(
    image
      .command('inspect')
      .description("show an image's header and TLVs, without verifying it")
      .argument('<image>', 'the image, as binary or Intel HEX')
      .option(...JSON_OPTION)
      .action(inspect),
    'image inspect app.signed.bin',
  );
};
