export type { Clock } from '../../../components/platform/clock.js';
export type { PlatformEvent } from '../../../components/platform/events.js';
export type { Flash } from '../../../components/platform/flash.js';
export type { Interrupts } from '../../../components/platform/interrupts.js';
export type { KeySlots } from '../../../components/platform/key-slots.js';
export type { MemoryAccess, MemoryRegion } from '../../../components/platform/memory-map.js';
export {
  COUNTER,
  type Measurement,
  type MonotonicCounter,
  type OtpFields,
  PLATFORM,
  type Platform,
} from '../../../components/platform/platform.js';
export type { Scheduler } from '../../../components/platform/scheduler.js';
export { platformSmokeSuite } from '../../../components/platform/suite/smoke-suite.js';
export { RPMB_DEVICE, type RpmbDevice } from '../../../components/service/rpmb/rpmb-device.js';
export { FolderPlatform, type FolderPlatformOptions } from '../../../platforms/common/folder-platform.js';
