import { type Command, InvalidArgumentError, Option } from 'commander';
import { fromHex, toHex } from '../../../components/common/bytes.js';
import { canonicalUuid } from '../../../components/common/uuid.js';
import { fromHexFile } from '../../../components/platform/hex-file.js';
import {
  type AttestationClaims,
  attestationClientId,
  HASH_SIZES,
  MAX_TOKEN_BYTES,
  TOKEN_LIFECYCLES,
} from '../../../components/service/attestation/token/claims.js';
import { privateScalarOf, publicKeyPem } from '../../../components/service/attestation/token/key-files.js';
import {
  type TokenExpectations,
  verifyAttestationToken,
} from '../../../components/service/attestation/token/verify-token.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { readInput } from '../kit/input.js';
import {
  formatTable,
  JSON_OPTION,
  type JsonOption,
  printNotice,
  printResult,
  writeOutput,
} from '../kit/output.js';
import { UsageError, withExamples } from '../kit/usage.js';

const MAX_KEY_FILE_BYTES = 0x10000;

type OutputOptions = ConnectionOptions & { readonly out: string };
type VerifyOptions = JsonOption & Omit<TokenExpectations, 'key'> & { readonly key: string };

function parseChallenge(text: string): Uint8Array {
  const challenge = fromHex(text);
  if (challenge && HASH_SIZES.includes(challenge.length)) return challenge;
  throw new InvalidArgumentError('Write 32, 48 or 64 bytes in hexadecimal, as "openssl rand -hex 32" gives.');
}

function parseClientId(text: string): number {
  if (/^-?\d{1,10}$/.test(text)) return Number(text);
  if (canonicalUuid(text)) return attestationClientId(text);
  throw new InvalidArgumentError("Write a client ID, or a client's UUID.");
}

function describe({ softwareComponents, ...claims }: AttestationClaims): string {
  const rows = Object.entries(claims).map(([name, value]) => [
    name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`),
    typeof value === 'object' ? toHex(value) : value,
  ]);
  const software = softwareComponents.map(({ type = '', version = '-', measurement }) => [
    type,
    version,
    toHex(measurement),
  ]);
  return [
    'The token is genuine.',
    formatTable(rows),
    formatTable([['SOFTWARE', 'VERSION', 'MEASUREMENT'], ...software]),
  ].join('\n\n');
}

async function verify(file: string, options: VerifyOptions): Promise<void> {
  if (file === '-' && options.key === '-')
    throw new UsageError('Only one of the token and the key can come from standard input.');
  const contents = await readInput(file, 2 * MAX_TOKEN_BYTES);
  const token = fromHexFile(contents) ?? contents;
  const claims = await verifyAttestationToken(token, {
    ...options,
    key: await readInput(options.key, MAX_KEY_FILE_BYTES),
  });
  if (!options.challenge) printNotice('Without --challenge, nothing shows that the token is fresh.');
  printResult(options, claims, describe(claims));
}

export default (program: Command): void => {
  const attest = program.command('attest').description('get and verify PSA attestation tokens');
  withExamples(
    attest,
    'attest token --challenge "$CHALLENGE" -o token.cbor',
    'attest verify token.cbor --key device.pem --challenge "$CHALLENGE"',
  );

  const token = attest
    .command('token')
    .description('get a token that answers a challenge')
    .requiredOption('--challenge <hex>', "the verifier's 32, 48 or 64 random bytes", parseChallenge)
    .option('-o, --out <file>', 'where the token goes; a terminal gets hexadecimal', '-')
    .action((options: OutputOptions & { challenge: Uint8Array }) =>
      withSession(options, async ({ attestation }) => {
        const bytes = await attestation.getToken(options.challenge);
        await writeOutput(
          options.out,
          options.out === '-' && process.stdout.isTTY ? `${toHex(bytes)}\n` : bytes,
        );
      }),
    );
  withExamples(
    addConnectionOptions(token),
    'attest token --challenge "$(openssl rand -hex 32)" -o token.cbor',
  );

  const check = attest
    .command('verify')
    .description("check a token's signature and form, and print its claims")
    .argument('<token>', 'a file, binary or hexadecimal, or - for standard input')
    .requiredOption('--key <file>', "the device's public key: PEM, DER, a JWK or an uncompressed point")
    .option('--challenge <hex>', 'the challenge that the token must answer', parseChallenge)
    .addOption(
      new Option('--lifecycle <state>', 'the state that the device must be in').choices(TOKEN_LIFECYCLES),
    )
    .option(
      '--client-id <id>',
      'the client that must have asked, by ID or by the UUID that it derives from',
      parseClientId,
    )
    .option(...JSON_OPTION)
    .action(verify);
  withExamples(
    check,
    'attest verify token.cbor --key device.pem --challenge "$CHALLENGE" --lifecycle secured',
  );

  const publicKey = attest
    .command('public-key')
    .description('write the key that verifies tokens, as PEM; a device with no key generates one')
    .option('-o, --out <file>', 'where the key goes', '-')
    .action((options: OutputOptions) =>
      withSession(options, async ({ attestation }) =>
        writeOutput(options.out, publicKeyPem(await attestation.exportPublicKey())),
      ),
    );
  withExamples(addConnectionOptions(publicKey), 'attest public-key -o device.pem');

  const importKey = attest
    .command('import-key')
    .description('set the attestation key, once and before its first use')
    .argument('<file>', 'a P-256 private key as PEM or 32 raw bytes, or - for standard input')
    .action(async (file: string, options: ConnectionOptions) => {
      const scalar = privateScalarOf(await readInput(file, MAX_KEY_FILE_BYTES), file);
      await withSession(options, ({ attestation }) => attestation.importKey(scalar));
    });
  withExamples(addConnectionOptions(importKey), 'attest import-key iak.pem --manifest device.json');
};
