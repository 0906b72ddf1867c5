export type {
  RecordChange,
  RecordStore,
  RecordSummary,
  StoredRecord,
} from '../../../components/service/secure-storage/backend/record-store.js';
export { SEALING_KEY, type SealingKey } from '../../../components/service/secure-storage/backend/sealer.js';
export { defineRecordStore } from '../../../components/service/secure-storage/backend/store-component.js';
export {
  SECURE_STORE,
  type SecureStore,
  StorageFlag,
} from '../../../components/service/secure-storage/secure-store.js';
