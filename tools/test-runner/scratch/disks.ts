// A scratch disk starts erased. Of the real one it gets the size and the partition table, and no data.
import { stat } from 'node:fs/promises';
import path from 'node:path';
import type { ManifestNode } from '../../../components/config/component.js';
import type { Reference } from '../../../components/config/kind.js';
import { isServiceNode, type Manifest, nodeAt } from '../../../components/config/manifest.js';
import { DEFAULT_BLOCK_SIZE } from '../../../components/media/blocks.js';
import { readGpt } from '../../../components/media/gpt/read-gpt.js';
import type { FileConfig } from '../../../components/service/block-storage/backend/file-component.js';
import { bytesOf } from '../../../components/service/block-storage/backend/partitioned/block-dev-component.js';
import {
  type BlockDevConfig,
  listedPartitions,
} from '../../../components/service/block-storage/backend/partitioned/block-dev-schema.js';
import { OPERATOR } from '../../../components/service/block-storage/backend/partitioned/partitioned-store.js';
import { previewOf } from '../../../components/service/block-storage/backend/preview.js';
import { BLOCK_STORE, type BlockStore } from '../../../components/service/block-storage/block-store.js';
import { stackOf } from '../../../components/testing/excuses.js';
import { server } from '../../../deployments/runtime/bundled-server.js';
import type { Draft } from './draft.js';

/** The blocks of a GPT as a partitioned device reads them, so decrypted and counted from its own start. */
export interface Table {
  readonly backend: Reference;
  readonly partition?: string;
  readonly runs: readonly { readonly lba: number; readonly blocks: Uint8Array }[];
}

interface SemihostedConfig {
  readonly host: Reference;
  readonly file: string;
  readonly 'block-size'?: number;
  readonly 'num-blocks'?: number;
}

/** An image that takes its size from an existing file needs that size written out. */
export async function sizeImages(draft: Draft): Promise<void> {
  const { nodes } = draft.real;
  for (const { path: at, config } of draft.nodesOf<FileConfig>('trustwire,file-block-store')) {
    if (config['num-blocks'] !== undefined || config['read-only']) continue;
    // Where there is no image either, the check of the scratch manifest says so.
    const disk = await previewOf({ kind: BLOCK_STORE, path: at }, nodes).catch(() => undefined);
    if (disk)
      Object.assign(draft.written(at), { 'block-size': disk.blockSize, 'num-blocks': disk.blockCount });
  }
  for (const { path: at, config } of draft.nodesOf<SemihostedConfig>('trustwire,semihosting-block-store')) {
    const { folder } = nodeAt(draft.real, config.host.path).config as { folder?: unknown };
    if (config['num-blocks'] !== undefined || typeof folder !== 'string') continue;
    const image = await stat(path.resolve(folder, config.file)).catch(() => undefined);
    if (image)
      draft.written(at)['num-blocks'] = Math.floor(image.size / (config['block-size'] ?? DEFAULT_BLOCK_SIZE));
  }
}

function useListedPartitions(draft: Draft, node: ManifestNode<BlockDevConfig>): void {
  const listed = listedPartitions(node.config);
  const problem = 'the GPT cannot be read without starting the real deployment';
  if (listed.length === 0 || listed.some(({ startLba, endLba }) => [startLba, endLba].includes(undefined))) {
    throw draft.refusal(
      node,
      `${problem}; list its partitions with "start-lba" and "end-lba", or test the running deployment with --connect`,
    );
  }
  const written = draft.written(node.path);
  written.gpt = false;
  delete written['type-guids'];
  draft.note(node, `${problem}, so only the listed partitions are used`);
}

/** Outer tables come before those that lie inside their partitions. */
export async function readTables(draft: Draft): Promise<Table[]> {
  const depth = (node: ManifestNode): number => stackOf(draft.real, node).length;
  const devices = draft.nodesOf<BlockDevConfig>('tforg,ts-block-dev').sort((a, b) => depth(a) - depth(b));
  const tables: Table[] = [];
  for (const node of devices) {
    const { gpt, backend, partition } = node.config;
    if (!gpt || !backend) continue;
    const disk = await previewOf(backend, draft.real.nodes, partition).catch(() => undefined);
    if (!disk?.read) {
      useListedPartitions(draft, node);
      continue;
    }
    const { read, blockSize } = disk;
    const { primary, backup, sectorSize } = await readGpt(
      bytesOf({ ...disk, read }),
      `the disk ${backend.path}`,
    );
    const runs = [primary, backup].map(async ({ startLba, endLba }) => {
      const lba = Math.floor((startLba * sectorSize) / blockSize);
      return { lba, blocks: await read(lba, Math.ceil(((endLba + 1) * sectorSize) / blockSize) - lba) };
    });
    tables.push({ backend, partition, runs: await Promise.all(runs) });
  }
  return tables;
}

function deviceAt(manifest: Manifest, { path: at }: Reference): ManifestNode {
  const node = nodeAt(manifest, at);
  const { backend } = node.config as { backend?: Reference };
  return isServiceNode(node) && backend ? deviceAt(manifest, backend) : node;
}

export async function writeTables(scratch: Manifest, tables: readonly Table[]): Promise<void> {
  if (tables.length === 0) return;
  const runtime = await server.Runtime.start(scratch, {
    onDemand: true,
    listeners: [],
    log: () => undefined,
  });
  try {
    for (const { backend, partition, runs } of tables) {
      const store = (await runtime.instanceOf(deviceAt(scratch, backend))) as BlockStore;
      const disk = await store.open(OPERATOR, partition);
      // A read-only image was copied whole.
      for (const { lba, blocks } of disk.readOnly ? [] : runs) await disk.write(lba, blocks);
      await disk.close();
    }
  } finally {
    await runtime.stop();
  }
}
