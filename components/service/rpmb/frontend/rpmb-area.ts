// What the nodes that keep something in a range of RPMB blocks have in common.
import { z } from '../../../../external/zod.js';
import { TrustwireError } from '../../../common/error.js';
import type { CheckContext, Context, ManifestNode } from '../../../config/component.js';
import type { Reference } from '../../../config/kind.js';
import { integer, reference, secret } from '../../../config/property.js';
import { hasReached } from '../../../platform/platform.js';
import { diskGuidProperty } from '../../block-storage/backend/device-properties.js';
import { BLOCK_BYTES, KEY_BYTES, MAX_WRITE_BLOCKS } from '../frame.js';
import { RPMB_DEVICE, SIZE_UNIT_BYTES } from '../rpmb-device.js';
import { AuthenticatedRpmb } from './authenticated-rpmb.js';

const ADDRESS_COUNT = 0x10000;
// A firmware update of the card changes these two bytes of its CID: product revision and checksum.
const CHANGING_CID_BYTES = [9, 15];

export const counterSchema = z.strictObject({
  backend: reference(RPMB_DEVICE).describe('An RPMB device, or the RPMB service.'),
  address: integer(0, ADDRESS_COUNT - 1)
    .default(0)
    .describe("The first of the device's 256-byte blocks that this node uses."),
  key: secret()
    .optional()
    .describe("The 32-byte authentication key. By default it derives from the HUK and the device's CID."),
});

export const storeSchema = counterSchema.extend({
  'num-blocks': integer(1, ADDRESS_COUNT)
    .optional()
    .describe('How many blocks of 256 bytes. By default all from `address` on.'),
  'disk-guid': diskGuidProperty,
  'blocks-per-write': integer(1, MAX_WRITE_BLOCKS)
    .default(MAX_WRITE_BLOCKS)
    .describe('The most blocks that the device takes in one write.'),
});

type AreaConfig = z.output<typeof counterSchema> & Partial<z.output<typeof storeSchema>>;

/** The node at the end of a chain of RPMB services. */
function devicePathOf(backend: Reference, nodes: CheckContext['nodes']): string {
  const seen = new Set([backend.path]);
  for (const path of seen) {
    const next = nodes.get(path)?.references.find(({ kind }) => kind.name === RPMB_DEVICE.name);
    if (!next) return path;
    seen.add(next.path);
  }
  return backend.path;
}

function areaOf(
  { component, config }: ManifestNode,
  nodes: CheckContext['nodes'],
): { device: string; start: number; end: number } | undefined {
  if (component.schema !== counterSchema && component.schema !== storeSchema) return undefined;
  const { backend, address, 'num-blocks': count = Infinity } = config as AreaConfig;
  return {
    device: devicePathOf(backend, nodes),
    start: address,
    end: address + (component.schema === counterSchema ? 1 : count),
  };
}

export function checkArea(context: CheckContext): void {
  const own = areaOf(context.node, context.nodes);
  for (const node of context.nodes.values()) {
    if (!own || node.path === context.node.path) return;
    const other = areaOf(node, context.nodes);
    if (other?.device === own.device && other.start < own.end && own.start < other.end) {
      context.report(
        `its RPMB blocks overlap those of ${node.path}; give each its own "address" and "num-blocks"`,
      );
    }
  }
}

async function keyFor(config: AreaConfig, context: Context, cid: Uint8Array): Promise<Uint8Array> {
  if (!config.key) {
    const identity = cid.map((byte, index) => (CHANGING_CID_BYTES.includes(index) ? 0 : byte));
    return context.platform.deriveKey('trustwire rpmb', KEY_BYTES, identity);
  }
  const key = await context.readSecret(config.key);
  if (key.length === KEY_BYTES) return key;
  throw new TrustwireError('INVALID_ARGUMENT', `An RPMB key has ${KEY_BYTES} bytes, not ${key.length}.`);
}

/** Connects to the device, and gives a new one its key. */
export async function openArea(
  config: AreaConfig,
  context: Context,
): Promise<{ rpmb: AuthenticatedRpmb; blockCount: number }> {
  const device = await context.resolve(config.backend);
  const { cid, sizeMultiplier } = await device.info();
  const deviceBlocks = Math.min((sizeMultiplier * SIZE_UNIT_BYTES) / BLOCK_BYTES, ADDRESS_COUNT);
  const blockCount = config['num-blocks'] ?? Math.max(deviceBlocks - config.address, 1);
  if (config.address + blockCount > deviceBlocks) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `The RPMB device has ${deviceBlocks} blocks, too few for ${blockCount} from address ${config.address}.`,
    );
  }
  const rpmb = new AuthenticatedRpmb(device, await keyFor(config, context, cid), config['blocks-per-write']);
  if (!(await rpmb.isProgrammed())) {
    // Anyone on the way can claim that there is no key, so as to be sent it.
    if (hasReached(await context.platform.lifecycle(), 'secured')) {
      throw new TrustwireError(
        'NOT_PERMITTED',
        'The RPMB device has no key, and a secured platform programs none; put the original device back.',
      );
    }
    await rpmb.programKey();
    context.log.audit('rpmb.key-programmed');
  }
  return { rpmb, blockCount };
}
