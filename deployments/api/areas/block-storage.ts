export { Volume } from '../../../components/media/volume.js';
export type { Partition, PartitionInfo } from '../../../components/service/block-storage/block-store.js';
export type { BlockStorage } from '../../../components/service/block-storage/client/block-storage.js';
