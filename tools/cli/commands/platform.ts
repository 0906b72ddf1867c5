import { Argument, type Command, Option } from 'commander';
import { toHex } from '../../../components/common/bytes.js';
import { TrustwireError } from '../../../components/common/error.js';
import { KEY_SLOT_ALGORITHMS } from '../../../components/platform/key-slots.js';
import { formatAddress } from '../../../components/platform/memory-map.js';
import { LIFECYCLE_STATES } from '../../../components/platform/platform.js';
import { privateScalarOf } from '../../../components/service/attestation/token/key-files.js';
import { createPlatformProvider } from '../../../components/service/platform/provider/platform-provider.js';
import { defaultManifest } from '../../../deployments/default/default-deployment.js';
import { chooseClient } from '../../../deployments/runtime/choose-client.js';
import { openOffline } from '../../../deployments/runtime/offline.js';
import { smokeTestPlatform } from '../../../deployments/runtime/platform-smoke.js';
import {
  type GetStatusOut,
  platformControlProtocol,
  type PlatformControlProvider,
} from '../../../protocols/service/platform/generated/index.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { readInput } from '../kit/input.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

// What one record of a call can carry.
const MAX_INPUT_BYTES = 0xffff;

type Work = (platform: PlatformControlProvider) => unknown;

/** A running deployment is asked through its platform service. Whoever can open a stopped one's state is its operator. */
async function withPlatform(options: ConnectionOptions, work: Work): Promise<void> {
  if (options.connect !== undefined)
    return withSession(
      options,
      async (session) => void (await work(session.service(platformControlProtocol))),
    );
  const runtime = await openOffline(options.manifest ?? (await defaultManifest()));
  try {
    const caller = {
      isOperator: true,
      // Only deriving a key needs one, so a manifest with no client serves for the rest.
      get client() {
        return chooseClient(runtime.manifest, options.client);
      },
    };
    await work(createPlatformProvider(runtime.platform, caller));
  } finally {
    await runtime.stop();
  }
}

function whileRunning(options: ConnectionOptions, work: Work): Promise<void> {
  if (options.connect === undefined)
    throw new UsageError('This acts on a running deployment; name it with --connect.');
  return withPlatform(options, work);
}

function describe({ lifecycle, otpFields, keySlots, protectedFlash, measurements }: GetStatusOut): string {
  return formatTable([
    ['lifecycle', lifecycle],
    ...otpFields.map(({ name, value }) => ['otp', name, toHex(value)]),
    ...keySlots.map(({ name, algorithm, publicKey }) => [
      'key slot',
      name,
      `${algorithm} ${toHex(publicKey)}`,
    ]),
    ...protectedFlash.map(({ offset, size }) => ['protected', formatAddress(offset), `${size} bytes`]),
    ...measurements.map(({ name, digest, version }) => ['measured', name, `${toHex(digest)} ${version}`]),
  ]);
}

/** Adds a verb. Its example starts with the verb's name. */
function verb(platform: Command, usage: string, description: string, example: string): Command {
  return withExamples(
    addConnectionOptions(platform.command(usage).description(description)),
    `platform ${example}`,
  );
}

function addProvisioning(platform: Command): void {
  verb(
    platform,
    'show',
    'print the lifecycle state, OTP fields, key slots, protected flash and measurements',
    'show --manifest device.json',
  )
    .option(...JSON_OPTION)
    .action((options: ConnectionOptions & JsonOption) =>
      withPlatform(options, async (control) => {
        const status = await control.getStatus({});
        printResult(options, status, describe(status));
      }),
    );
  verb(platform, 'advance', 'move the lifecycle forward, for good', 'advance secured --manifest device.json')
    .addArgument(new Argument('<state>').choices(LIFECYCLE_STATES))
    .option('--yes', 'confirm decommissioning')
    .action((state: string, options: ConnectionOptions & { yes?: boolean }) => {
      if (state === 'decommissioned' && !options.yes)
        throw new UsageError('Decommissioning ends all use of the key slots for good; add --yes to go on.');
      return withPlatform(options, (control) => control.advanceLifecycle({ state }));
    });
  verb(
    platform,
    'program-otp <name> <file>',
    'program a one-time-programmable field with the bytes of a file, or of -',
    'program-otp serial serial.bin',
  ).action(async (name: string, file: string, options: ConnectionOptions) => {
    const value = await readInput(file, MAX_INPUT_BYTES);
    await withPlatform(options, (control) => control.programOtp({ name, value }));
  });
  verb(
    platform,
    'program-slot <name>',
    'put a key into a slot, where it can be used but never read',
    'program-slot identity --algorithm ecdsa-p256',
  )
    .addOption(
      new Option('--algorithm <name>', 'the one use of the key')
        .choices(KEY_SLOT_ALGORITHMS)
        .makeOptionMandatory(),
    )
    .option('--key <file>', 'raw bytes, or PEM for ecdsa-p256 (default: generate one in the slot)')
    .action(async (name: string, options: ConnectionOptions & { algorithm: string; key?: string }) => {
      const { algorithm, key: file } = options;
      let key: Uint8Array = file === undefined ? Buffer.alloc(0) : await readInput(file, MAX_INPUT_BYTES);
      if (file !== undefined && algorithm === 'ecdsa-p256') key = privateScalarOf(key, file);
      await withPlatform(options, (control) =>
        control.programKeySlot({ name, algorithm, generate: file === undefined, key }),
      );
    });
}

function addKeyUse(platform: Command): void {
  verb(
    platform,
    'sign <slot> <file>',
    "print the HMAC or ECDSA signature of a file, or of -, under a slot's key",
    'sign identity request.bin',
  )
    .option(...JSON_OPTION)
    .action(async (name: string, file: string, options: ConnectionOptions & JsonOption) => {
      const message = await readInput(file, MAX_INPUT_BYTES);
      await withPlatform(options, async (control) => {
        const reply = await control.signWithKeySlot({ name, message });
        printResult(options, reply, toHex(reply.signature));
      });
    });
  verb(
    platform,
    'derive <label>',
    "print the client's key for a label, derived from the hardware unique key",
    'derive backups --length 32',
  )
    .option('--length <bytes>', 'the size of the key', parseInteger, 32)
    .option('--slot <name>', 'derive from this hkdf-sha256 slot instead')
    .option(...JSON_OPTION)
    .action((label: string, options: ConnectionOptions & JsonOption & { length: number; slot?: string }) =>
      withPlatform(options, async (control) => {
        const reply = await control.deriveKey({ label, length: options.length, slot: options.slot ?? '' });
        printResult(options, reply, toHex(reply.key));
      }),
    );
}

function addControl(platform: Command): void {
  const running = '--connect unix:admin.sock';
  verb(
    platform,
    'protect',
    'write-protect whole sectors of flash until the next reset',
    `protect 0 0x8000 ${running}`,
  )
    .argument('<offset>', 'in bytes', parseInteger)
    .argument('<size>', 'in bytes', parseInteger)
    .action((offset: number, size: number, options: ConnectionOptions) =>
      whileRunning(options, (control) => control.protectFlash({ offset, size })),
    );
  verb(platform, 'raise <line>', 'raise a simulated interrupt', `raise TIMER0_IRQ ${running}`).action(
    (line: string, options: ConnectionOptions) =>
      whileRunning(options, (control) => control.raiseInterrupt({ line })),
  );
  verb(
    platform,
    'tick',
    "move the sim platform's clock, running the callbacks that fall due",
    `tick 60000 ${running}`,
  )
    .argument('<milliseconds>', 'how far', parseInteger)
    .action((step: number, options: ConnectionOptions) =>
      whileRunning(options, (control) => control.advanceClock({ milliseconds: BigInt(step) })),
    );
  verb(platform, 'reset', 'restart every service, as a reboot does', `reset ${running}`).action(
    (options: ConnectionOptions) => whileRunning(options, (control) => control.reset({})),
  );
  verb(platform, 'halt', 'stop the deployment', `halt ${running}`).action((options: ConnectionOptions) =>
    whileRunning(options, (control) => control.halt({})),
  );
}

async function smoke(manifest: string, options: JsonOption & { destructive?: boolean }): Promise<void> {
  const results = await smokeTestPlatform(manifest, options);
  const lines = results.map(({ name, failure }) =>
    failure === undefined ? `ok      ${name}` : `FAILED  ${name}: ${failure}`,
  );
  printResult(options, results, lines.join('\n'));
  const failed = results.filter(({ failure }) => failure !== undefined).length;
  if (failed > 0)
    throw new TrustwireError(
      'HARDWARE_FAILURE',
      `The platform failed ${failed} of ${results.length} checks.`,
    );
}

export default (program: Command): void => {
  const platform = program
    .command('platform')
    .description('provision, control and test the hardware under a deployment');
  withExamples(platform, 'platform show', 'platform advance secured --manifest device.json');
  addProvisioning(platform);
  addKeyUse(platform);
  addControl(platform);
  const smokeTest = platform
    .command('smoke <manifest>')
    .description("run the smoke suite on a stopped deployment's platform")
    .option(
      '--destructive',
      'also erase flash, blow fuses and decommission the device, which must be a new one',
    )
    .option(...JSON_OPTION)
    .action(smoke);
  withExamples(smokeTest, 'platform smoke my-port.json');
};
