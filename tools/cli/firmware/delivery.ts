// The actions of `update publish` and `update pull`.
import os from 'node:os';
import path from 'node:path';
import { publishUpdate } from '../../../components/firmware/delivery/publish.js';
import { type PulledImage, pullUpdate } from '../../../components/firmware/delivery/pull.js';
import { hasImageMagic } from '../../../components/firmware/image/format.js';
import { type ConnectionOptions, withSession } from '../kit/connection.js';
import { formatTable, type JsonOption, printNotice, printResult } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';
import { UsageError } from '../kit/usage.js';
import { readFirmware, readImage } from './files.js';
import { checkNoImageOptions, makeImage, type SigningOptions, withSigner } from './signing.js';

export interface RebootOptions extends ConnectionOptions, JsonOption {
  readonly reboot: 'now' | 'later';
  readonly accept?: boolean;
}

interface PublishFlags extends SigningOptions, JsonOption {
  readonly name: string;
  readonly from?: string[];
  readonly deltas: number;
}

interface PullFlags extends RebootOptions {
  readonly component?: string;
  readonly name?: string;
  readonly allowUnsigned?: boolean;
  readonly delta: boolean;
  readonly downloadDir?: string;
  readonly retries: number;
}

export function checkRebootOptions({ accept, reboot }: RebootOptions): void {
  if (accept && reboot === 'later')
    throw new UsageError('--accept needs --reboot now, because only running firmware can be accepted.');
}

export async function publish(file: string, folder: string, options: PublishFlags): Promise<void> {
  const { bytes } = await readFirmware(file);
  const isImage = hasImageMagic(bytes);
  if (isImage) checkNoImageOptions(options, `${file} is an MCUboot image already`);
  const from = await Promise.all((options.from ?? []).map(readImage));
  const progress = progressBar('Making a delta');
  const published = await withSigner(options, async (key) =>
    publishUpdate(folder, isImage ? bytes : await makeImage(bytes, key, options), {
      name: options.name,
      deltas: options.deltas,
      allowUnsigned: options.unsigned,
      key,
      from,
      onProgress: (_from, done, total) => progress.update(done, total),
    }),
  ).finally(progress.finish);
  const { version, size, files, deltas } = published;
  const rows = deltas.map((delta) => [`Delta from ${delta.from}:`, `${delta.size} bytes`, delta.file]);
  const heading = `Published ${options.name} ${version} (${size} bytes) in ${folder}: ${files.join(', ')}`;
  printResult(options, published, `${heading}\n${formatTable(rows)}`.trim());
}

function defaultDownloadFolder(): string {
  const { TRUSTWIRE_HOME, XDG_CACHE_HOME } = process.env;
  return path.join(
    TRUSTWIRE_HOME || path.join(XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'trustwire'),
    'downloads',
  );
}

function describePulled({ component, from = 'none', to, via, size, downloaded }: PulledImage): string {
  return `${component}: ${from} -> ${to} by ${via === 'delta' ? 'delta' : 'full image'}, ${downloaded} bytes fetched for ${size}`;
}

export async function pull(url: string, options: PullFlags): Promise<void> {
  checkRebootOptions(options);
  const bars = { download: progressBar('Downloading'), install: progressBar('Installing') };
  const result = await withSession(options, async ({ firmwareUpdate }) => {
    const pulled = await pullUpdate(firmwareUpdate, url, {
      ...options,
      downloadDirectory: options.downloadDir ?? defaultDownloadFolder(),
      onProgress: ({ step, done, total }) => bars[step].update(done, total),
    }).finally(() => Object.values(bars).forEach((bar) => bar.finish()));
    if (!options.accept || pulled.result !== 'SWUP_OK') return pulled;
    await firmwareUpdate.accept();
    return { ...pulled, message: 'The update is running and accepted.' };
  });
  const verdict = `${result.result} (${result.code}): ${result.message}`;
  for (const { deltaProblem } of result.installed)
    if (deltaProblem) printNotice(`The delta was not used. ${deltaProblem}`);
  printResult(
    options,
    result,
    result.ok ? [...result.installed.map(describePulled), verdict].join('\n') : '',
  );
  if (result.ok) return;
  printNotice(verdict);
  process.exitCode = 1;
}
