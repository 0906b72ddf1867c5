export {
  type BlockDevice,
  DeviceStore,
} from '../../../components/service/block-storage/backend/device-store.js';
export {
  FVB_DRIVER,
  FvbAttribute,
  type FvbDriver,
} from '../../../components/service/block-storage/backend/fvb/fvb-driver.js';
export { MockBlockStore } from '../../../components/service/block-storage/backend/mock-store.js';
export { BLOCK_STORE, type BlockStore } from '../../../components/service/block-storage/block-store.js';
export { blockStoreContract } from '../../../components/service/block-storage/suite/store-contract.js';
export {
  semihostingProtocol,
  type SemihostingProvider,
} from '../../../protocols/service/semihosting/generated/index.js';
