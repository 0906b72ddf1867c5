/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
export { TrustwireError } from '../../components/common/error.js';
export { HandleTable } from '../../components/common/handle-table.js';
export {
  type Component,
  type Context,
  defineComponent,
  type ServiceConnector,
} from '../../components/config/component.js';
export * as property from '../../components/config/property.js';
export { defineService, SERVICE } from '../../components/config/service-component.js';
export type { ClientSession } from '../../components/rpc/session.js';
export { z } from '../../external/zod.js';
export {
  type BlockDevice,
  DeviceStore,
} from '../../components/service/block-storage/backend/device-store.js';
export {
  FVB_DRIVER,
  FvbAttribute,
  type FvbDriver,
} from '../../components/service/block-storage/backend/fvb/fvb-driver.js';
export { BLOCK_STORE, type BlockStore } from '../../components/service/block-storage/block-store.js';
export { blockStoreContract } from '../../components/service/block-storage/suite/store-contract.js';
export {
  semihostingProtocol,
  type SemihostingProvider,
} from '../../protocols/service/semihosting/generated/index.js';
export {
  type CryptoDriver,
  cryptoDriverKind as CRYPTO_DRIVER,
} from '../../components/service/crypto/backend/driver.js';
export type { DriverKey } from '../../components/service/crypto/backend/key.js';
export {
  definePartition,
  type PartitionContext,
  type PartitionDefinition,
  type PartitionMessage,
  type PartitionStatus,
} from '../../components/service/partition/definition.js';
export {
  defineFaultScenario,
  type FaultRun,
  type FaultScenario,
} from '../../components/testing/fault-scenario.js';
export type { Clock } from '../../components/platform/clock.js';
export type { PlatformEvent } from '../../components/platform/events.js';
export type { Flash } from '../../components/platform/flash.js';
export type { Interrupts } from '../../components/platform/interrupts.js';
export type { KeySlots } from '../../components/platform/key-slots.js';
export type { MemoryAccess, MemoryRegion } from '../../components/platform/memory-map.js';
export {
  COUNTER,
  type Measurement,
  type MonotonicCounter,
  type OtpFields,
  PLATFORM,
  type Platform,
} from '../../components/platform/platform.js';
export type { Scheduler } from '../../components/platform/scheduler.js';
export { platformSmokeSuite } from '../../components/platform/suite/smoke-suite.js';
export { RPMB_DEVICE, type RpmbDevice } from '../../components/service/rpmb/rpmb-device.js';
export { FolderPlatform, type FolderPlatformOptions } from '../../platforms/common/folder-platform.js';
export type {
  RecordChange,
  RecordStore,
  RecordSummary,
  StoredRecord,
} from '../../components/service/secure-storage/backend/record-store.js';
export { SEALING_KEY, type SealingKey } from '../../components/service/secure-storage/backend/sealer.js';
export { defineRecordStore } from '../../components/service/secure-storage/backend/store-component.js';
export {
  SECURE_STORE,
  type SecureStore,
  StorageFlag,
} from '../../components/service/secure-storage/secure-store.js';
export { defineProxy } from '../../components/service/proxy/provider/proxy-service.js';
export {
  assertFails,
  defineSecureSuite,
  defineSuite,
  type SecureSuite,
  type SecureTestContext,
  type Suite,
  type TestContext,
} from '../../components/testing/suite.js';
// The clients of built-in services, for a service or a suite that has a `Caller`.
export { Attestation } from '../../components/service/attestation/client/attestation.js';
export { BlockStorage } from '../../components/service/block-storage/client/block-storage.js';
export { Crypto } from '../../components/service/crypto/client/crypto.js';
export { FirmwareUpdate } from '../../components/service/firmware-update/client/firmware-update.js';
export { SecureStorage } from '../../components/service/secure-storage/client/secure-storage.js';
