export type {
  CreateOptions as StorageCreateOptions,
  GetOptions as StorageGetOptions,
  SecureStorage,
  SetOptions as StorageSetOptions,
  StoredObjectInfo,
} from '../../../components/service/secure-storage/client/secure-storage.js';
export type { Settings } from '../../../components/service/secure-storage/client/settings.js';
