import { messageOf, TrustwireError } from '../../../../common/error.js';
import { type CheckContext, defineComponent } from '../../../../config/component.js';
import { type ByteSource, findOverlaps } from '../../../../media/gpt/gpt-format.js';
import type { Gpt } from '../../../../media/gpt/read-gpt.js';
import { BLOCK_STORE, stemBelow } from '../../block-store.js';
import { asClause, type Preview, previewOf, withPreview } from '../preview.js';
import { type BlockDevConfig, blockDevSchema, listedPartitions } from './block-dev-schema.js';
import { type Finding, isReadOnly, type Layout, layoutError, resolveLayout } from './layout.js';
import { PartitionedStore } from './partitioned-store.js';

export function bytesOf({
  blockSize,
  blockCount,
  read,
}: Required<Omit<Preview, 'sideFileStem'>>): ByteSource {
  return {
    size: blockSize * blockCount,
    async read(offset, length) {
      const skipped = offset % blockSize;
      const blocks = await read((offset - skipped) / blockSize, Math.ceil((skipped + length) / blockSize));
      return blocks.subarray(skipped, skipped + length);
    },
  };
}

async function layoutOf(
  config: BlockDevConfig,
  disk: Preview | undefined,
  warn: (message: string) => void,
): Promise<Layout> {
  let gpt: Gpt | 'unread' | undefined = config.gpt ? 'unread' : undefined;
  if (config.gpt && disk?.read) {
    const { readGpt } = await import('../../../../media/gpt/read-gpt.js');
    gpt = await readGpt(bytesOf({ ...disk, read: disk.read }), `the disk ${config.backend?.path}`);
    gpt.warnings.forEach((warning) => warn(warning));
  }
  return resolveLayout({
    listed: listedPartitions(config),
    diskGuid: config['disk-guid'],
    geometry: disk,
    gpt,
    types: config['type-guids'],
  });
}

const placeOf = ({ partition }: Finding): string | undefined => partition && `partitions/${partition}`;

/** Two nodes may divide one backend, as long as their partitions stay apart. */
function checkNeighbours(config: BlockDevConfig, context: CheckContext): void {
  const { node, nodes } = context;
  const rangesOf = (of: BlockDevConfig): Layout['partitions'] =>
    resolveLayout({ listed: listedPartitions(of) }).partitions;
  for (const other of nodes.values()) {
    if (other === node) return;
    if (other.component.compatible !== node.component.compatible) continue;
    const theirs = other.config as BlockDevConfig;
    if (
      !config.backend ||
      theirs.backend?.path !== config.backend.path ||
      theirs.partition !== config.partition
    )
      continue;
    const own = new Set(rangesOf(config));
    for (const pair of findOverlaps([...own, ...rangesOf(theirs)])) {
      const [mine, foreign] = own.has(pair[0]) ? pair : pair.toReversed();
      if (!own.has(mine) || own.has(foreign)) continue;
      const [name, foreignName] = [mine, foreign].map((entry) => JSON.stringify(entry.name));
      context.report(
        `partition ${name} on this backend overlaps partition ${foreignName} of ${other.path}; move one of them`,
        `partitions/${mine.name}`,
      );
    }
  }
}

async function check(config: BlockDevConfig, context: CheckContext): Promise<void> {
  if (!config.backend) context.note('this node has no backend, so it can be checked but not started');
  if (config['type-guids'] && !config.gpt)
    context.report('this filters the entries of a GPT, so it needs "gpt": true', 'type-guids');
  // A backend that cannot start reports that itself.
  const disk = await previewOf(config.backend, context.nodes, config.partition).catch(() => undefined);
  if (config.gpt && config.backend && !disk?.read)
    context.note('the GPT cannot be read yet, so its partitions are checked at the start');
  let layout: Layout;
  try {
    layout = await layoutOf(config, disk, (warning) => context.note(`warning: ${asClause(warning)}`));
  } catch (error) {
    return context.report(asClause(messageOf(error)));
  }
  for (const problem of layout.problems) context.report(problem.text, placeOf(problem));
  for (const note of layout.notes) context.note(note.text);
  checkNeighbours(config, context);
  if (!config.gpt) return;
  const found = layout.partitions.map((entry) => {
    const { name, guid, startLba, endLba, owner } = entry;
    return [
      guid,
      { name, 'start-lba': startLba, 'end-lba': endLba, owner, 'read-only': isReadOnly(entry) },
    ] as const;
  });
  context.show('resolved-partitions', Object.fromEntries(found));
}

export default withPreview(
  defineComponent({
    compatible: 'tforg,ts-block-dev',
    kind: BLOCK_STORE,
    description: 'Divides a store into partitions with owners, from a list, a GPT or both.',
    schema: blockDevSchema,
    check,
    async create(config, context) {
      if (!config.backend)
        throw new TrustwireError(
          'INVALID_MANIFEST',
          'This node has no backend; add "backend" and name a block device.',
        );
      const backend = await context.resolve(config.backend);
      const disk = await backend.open(context.identity, config.partition);
      context.onStop(() => disk.close());
      const { blockSize, blockCount } = disk;
      const layout = await layoutOf(
        config,
        { blockSize, blockCount, read: (lba, count) => disk.read(lba, count) },
        (message) => context.log.warn('gpt.damaged', { message }),
      );
      const problem = layout.problems.at(0);
      if (problem) throw layoutError(problem);
      return new PartitionedStore(disk, layout, stemBelow(backend, config.partition));
    },
  }),
  async (config, nodes, guid) => {
    const disk = await previewOf(config.backend, nodes, config.partition);
    const entry = (await layoutOf(config, disk, () => undefined)).partitions.find(
      (partition) => partition.guid === guid,
    );
    if (!disk || !entry) return undefined;
    const { blockSize, read } = disk;
    return {
      blockSize,
      blockCount: entry.endLba - entry.startLba + 1,
      sideFileStem: stemBelow(disk, config.partition),
      read: read && ((lba, count) => read(entry.startLba + lba, count)),
    };
  },
);
