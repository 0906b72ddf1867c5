import { type Command, InvalidArgumentError, Option } from 'commander';
import { TrustwireError } from '../../../components/common/error.js';
import { DEFAULT_DELTAS } from '../../../components/firmware/delivery/publish.js';
import {
  DEFAULT_RETRIES,
  DEFAULT_TIMEOUT,
  parseAddress,
} from '../../../components/firmware/delivery/pull.js';
import type { FirmwareUpdate } from '../../../components/service/firmware-update/client/firmware-update.js';
import { asArgument } from '../crypto/options.js';
import { checkRebootOptions, publish, pull, type RebootOptions } from '../firmware/delivery.js';
import { printStatus } from '../firmware/device-report.js';
import { collect, readImage } from '../firmware/files.js';
import { addSigningOptions } from '../firmware/signing.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

const DEVICE = '--connect unix:updater.sock';

/** Does something to the device, and then prints its state. */
function act(
  options: ConnectionOptions & JsonOption,
  action?: (device: FirmwareUpdate) => Promise<unknown>,
): Promise<void> {
  return withSession(options, async ({ firmwareUpdate }) => {
    await action?.(firmwareUpdate);
    printStatus(options, await firmwareUpdate.status());
  });
}

async function install(files: string[], options: RebootOptions): Promise<void> {
  checkRebootOptions(options);
  const images = new Map<string, Uint8Array>();
  for (const argument of files) {
    const [, component = '0', file] = /^(?:([\w.-]+)=)?(.*)$/s.exec(argument) ?? [];
    if (images.has(component)) throw new UsageError('Give each component one image, as COMPONENT=FILE.');
    images.set(component, await readImage(file));
  }
  await act(options, async (device) => {
    const progress = progressBar('Installing');
    await device.update(Object.fromEntries(images), { onProgress: progress.update }).finally(progress.finish);
    if (options.reboot === 'later') return;
    const { components, bootProblems } = await device.reboot();
    if (!components.some(({ state }) => state === 'trial')) {
      throw new TrustwireError(
        'GENERIC_ERROR',
        `The boot loader did not start the update. ${bootProblems.join(' ')}`,
      );
    }
    if (options.accept) await device.accept();
  });
}

function parseErrorCode(text: string): number {
  if (/^-?\d{1,10}$/.test(text) && (Number(text) | 0) === Number(text)) return Number(text);
  throw new InvalidArgumentError('Write a signed 32-bit number.');
}

function checkedAddress(text: string): string {
  parseAddress(text);
  return text;
}

function rebootOption(): Option {
  return new Option('--reboot <when>', 'when to reboot').choices(['now', 'later']).default('now');
}

export default (program: Command): void => {
  const update = program.command('update').description('publish firmware, and update a device');
  const publishing = 'update publish app.bin site --key signing.pem --version 1.1.0';
  const pulling = `update pull http://127.0.0.1:8000/ ${DEVICE}`;
  withExamples(update, publishing, pulling, `update accept ${DEVICE}`);
  const onDevice = (name: string, description: string, example = `update ${name} ${DEVICE}`): Command =>
    withExamples(
      addConnectionOptions(
        update
          .command(name)
          .description(description)
          .option(...JSON_OPTION),
      ),
      example,
    );
  const acceptOption = ['--accept', 'accept the new firmware as soon as it has booted'] as const;

  withExamples(
    addSigningOptions(
      update
        .command('publish')
        .description('write a release, with deltas, to a folder for a static web server')
        .argument('<firmware>', 'a build to sign, or a signed MCUboot image')
        .argument('<folder>', 'the folder, which also keeps earlier releases')
        .option('--name <name>', "the component's name on the device", 'app')
        .option('--from <image>', 'also make a delta from this image (repeatable)', collect)
        .option('--deltas <n>', 'how many earlier releases get a delta', parseInteger, DEFAULT_DELTAS)
        .option(...JSON_OPTION)
        .action(publish),
    ),
    publishing,
  );
  onDevice(
    'pull',
    `update from a published folder; --timeout also limits a server's silence (default: ${DEFAULT_TIMEOUT} ms)`,
    pulling,
  )
    .argument('<url>', 'the folder, or the NAME.txt in it', asArgument(checkedAddress))
    .option('--component <name>', 'update this component alone')
    .option('--name <name>', "the NAME of the files (default: the component's name)")
    .addOption(rebootOption())
    .option(...acceptOption)
    .option('--allow-unsigned', 'take an unsigned image, if the manifest allows that too')
    .option('--no-delta', 'fetch the full image')
    .option(
      '--retries <n>',
      'how often in a row to try a failed connection again',
      parseInteger,
      DEFAULT_RETRIES,
    )
    .option('--download-dir <folder>', 'where unfinished downloads wait (default: in your cache folder)')
    .action(pull);
  onDevice('install', 'update from image files, all together', `update install app=app.signed.bin ${DEVICE}`)
    .argument('<images...>', 'each as COMPONENT=FILE; a FILE alone is for the first component')
    .addOption(rebootOption())
    .option(...acceptOption)
    .action(install);
  onDevice('status', 'show what runs, and how far an update has come').action((options: RebootOptions) =>
    act(options),
  );
  onDevice('accept', 'keep the firmware that is on trial').action((options: RebootOptions) =>
    act(options, (device) => device.accept()),
  );
  onDevice('reject', 'go back from firmware that is installed or on trial')
    .option('--error <code>', 'a reason of your own, which the status then shows', parseErrorCode, 0)
    .addOption(rebootOption())
    .action((options: RebootOptions & { error: number }) =>
      act(options, async (device) => {
        const { rebootNeeded } = await device.reject(options.error);
        if (rebootNeeded && options.reboot === 'now') await device.reboot();
      }),
    );
  onDevice('reboot', 'reset the device, and wait until it is back').action((options: RebootOptions) =>
    act(options, (device) => device.reboot()),
  );
};
