// The options that `image sign` and `update publish` share.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { fromHex } from '../../../components/common/bytes.js';
import type { Tlv } from '../../../components/firmware/image/format.js';
import { readPrivateKey } from '../../../components/firmware/image/keys.js';
import { serviceSigner } from '../../../components/firmware/image/service-signer.js';
import {
  DEFAULT_HEADER_SIZE,
  signImage,
  type SignImageOptions,
} from '../../../components/firmware/image/sign.js';
import { type Signer, signerOf } from '../../../components/firmware/image/signature.js';
import { formatVersion, parseVersion } from '../../../components/firmware/image/version.js';
import { asArgument, parseKeyId } from '../crypto/options.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { parseInteger, UsageError } from '../kit/usage.js';

type Dependency = NonNullable<SignImageOptions['dependencies']>[number];

export interface SigningOptions extends ConnectionOptions {
  readonly key?: string;
  readonly keyId?: number;
  readonly unsigned?: boolean;
  readonly version?: string;
  readonly securityCounter?: number;
  readonly depends?: Dependency[];
  readonly tlv?: Tlv[];
  readonly headerSize?: number;
  readonly headerReserved?: boolean;
  readonly loadAddress?: number;
  readonly bigEndian?: boolean;
}

const IMAGE_OPTIONS = [
  'version',
  'securityCounter',
  'depends',
  'tlv',
  'headerSize',
  'headerReserved',
  'loadAddress',
  'bigEndian',
] as const;

const parseVersionArgument = asArgument((text) => formatVersion(parseVersion(text)));

function addDependency(text: string, earlier: Dependency[] = []): Dependency[] {
  const [, component, version] = /^(\d+):(.+)$/.exec(text) ?? [];
  if (!component)
    throw new InvalidArgumentError('Write the number of a component and a version, such as 1:2.0.0.');
  return [...earlier, { component: Number(component), minimumVersion: parseVersionArgument(version) }];
}

function addTlv(text: string, earlier: Tlv[] = []): Tlv[] {
  const [, type, digits] = /^(\w+):(.*)$/.exec(text) ?? [];
  const value = type && fromHex(digits);
  if (!value) throw new InvalidArgumentError('Write a type and a value in hexadecimal, such as 0xa0:01ff.');
  return [...earlier, { type: parseInteger(type), value }];
}

export function addSigningOptions(command: Command): Command {
  const options = [
    new Option('-k, --key <file>', 'sign with this private key, in PEM or DER').conflicts([
      'keyId',
      'unsigned',
    ]),
    new Option('--key-id <id>', 'sign with this key of the crypto service')
      .argParser(parseKeyId)
      .conflicts('unsigned'),
    new Option('--unsigned', 'give the image a hash and no signature'),
    new Option('--version <version>', 'major.minor.patch+build').argParser(parseVersionArgument),
    new Option('--security-counter <n>', 'devices that accept the image refuse lower counters').argParser(
      parseInteger,
    ),
    new Option(
      '--depends <component:version>',
      'need this version or later of another component (repeatable)',
    ).argParser(addDependency),
    new Option('--tlv <type:hex>', 'add a protected TLV of your own (repeatable)').argParser(addTlv),
    new Option('--header-size <bytes>', `room for the header (default: ${DEFAULT_HEADER_SIZE})`).argParser(
      parseInteger,
    ),
    new Option('--header-reserved', 'the firmware begins with zeros for the header to replace'),
    new Option('--load-address <address>', 'where the boot loader copies the image in RAM').argParser(
      parseInteger,
    ),
    new Option('--big-endian', 'for a big-endian target'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Signing:'));
  return addConnectionOptions(command);
}

/** Refuses the options that shape an image, where none is being made. */
export function checkNoImageOptions(options: SigningOptions, reason: string): void {
  const given = IMAGE_OPTIONS.find((name) => options[name] !== undefined);
  if (given)
    throw new UsageError(
      `--${given.replace(/[A-Z]/g, '-$&').toLowerCase()} does not apply, because ${reason}.`,
    );
}

export async function withSigner<T>(
  options: SigningOptions,
  work: (signer: Signer | undefined) => Promise<T>,
): Promise<T> {
  const { key, keyId } = options;
  if (keyId === undefined) return work(key === undefined ? undefined : signerOf(await readPrivateKey(key)));
  return withSession(options, async ({ crypto }) => work(await serviceSigner(crypto, keyId)));
}

export function makeImage(
  firmware: Uint8Array,
  signer: Signer | undefined,
  options: SigningOptions,
): Promise<Uint8Array> {
  const { version, unsigned, depends: dependencies, tlv: protectedTlvs } = options;
  if (!signer && !unsigned)
    throw new UsageError('Give --key FILE or --key-id ID to sign with, or --unsigned.');
  if (version === undefined) throw new UsageError('Give the image a --version, such as 1.0.0.');
  return signImage(firmware, { ...options, key: signer ?? null, version, dependencies, protectedTlvs });
}
