// What the host and sim nodes of a manifest have in common.
import { messageOf } from '../../components/common/error.js';
import type { CheckContext, Context } from '../../components/config/component.js';
import { integer, path, secret } from '../../components/config/property.js';
import type { MemoryRegion } from '../../components/platform/memory-map.js';
import type { Platform } from '../../components/platform/platform.js';
import { z } from '../../external/zod.js';
import { DEFAULT_FLASH, FolderPlatform, type FolderPlatformOptions } from './folder-platform.js';

const MAX_FLASH_BYTES = 256 * 1024 * 1024;

export const platformSchema = z.strictObject({
  'state-dir': path().prefault('state').describe('The folder for all state. It is created with mode 0700.'),
  huk: secret()
    .optional()
    .describe(
      'The hardware unique key: 32 bytes, or 64 hexadecimal digits. By default one is created on first start.',
    ),
  'flash-size': integer(256, MAX_FLASH_BYTES)
    .default(DEFAULT_FLASH.size)
    .describe('Bytes of on-chip flash. Its file is created at the first use.'),
  'flash-sector-size': integer(256, MAX_FLASH_BYTES)
    .default(DEFAULT_FLASH.sectorSize)
    .describe('The unit in which flash is erased and write-protected.'),
  'flash-program-unit': integer(1, MAX_FLASH_BYTES)
    .default(DEFAULT_FLASH.programUnit)
    .describe('The unit in which flash is programmed.'),
  'targets-file': path().optional().describe("Target descriptions, in the form of Mbed's targets.json."),
  target: z.string().min(1).optional().describe('The target in `targets-file` that gives the memory map.'),
});

type PlatformConfig = z.output<typeof platformSchema>;

async function memoryMapReader({
  'targets-file': file,
  target,
}: PlatformConfig): Promise<(() => readonly MemoryRegion[]) | undefined> {
  if (file === undefined || target === undefined) return undefined;
  const { loadTarget } = await import('../targets/load-target.js');
  return () => loadTarget(file, target).regions;
}

export async function checkPlatform(config: PlatformConfig, context: CheckContext): Promise<void> {
  if (config['flash-size'] % config['flash-sector-size'] !== 0) {
    context.report('the flash must be a whole number of sectors', 'flash-size');
  }
  if (config['flash-sector-size'] % config['flash-program-unit'] !== 0) {
    context.report('a sector must be a whole number of program units', 'flash-sector-size');
  }
  if ((config.target === undefined) !== (config['targets-file'] === undefined)) {
    context.report('"target" and "targets-file" go together; give both or neither');
  }
  try {
    const regions = (await memoryMapReader(config))?.();
    if (regions)
      context.show(
        'memory-map',
        regions.map((region) => ({ ...region })),
      );
  } catch (error) {
    context.report(messageOf(error).replace(/\.$/, ''), 'target');
  }
}

export async function createPlatform(
  config: PlatformConfig,
  context: Context,
  options: Pick<FolderPlatformOptions, 'clock' | 'lifecycle'> = {},
): Promise<Platform> {
  const platform = new FolderPlatform({
    ...options,
    stateDirectory: config['state-dir'],
    log: context.log,
    huk: config.huk,
    flash: {
      size: config['flash-size'],
      sectorSize: config['flash-sector-size'],
      programUnit: config['flash-program-unit'],
    },
    readMemoryMap: await memoryMapReader(config),
  });
  context.onStop(() => platform.close());
  return platform;
}
