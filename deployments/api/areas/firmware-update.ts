export type { ComponentState as FirmwareComponentState } from '../../../components/firmware/boot/boot-state.js';
export type {
  FirmwareComponentId,
  FirmwareComponentInfo,
  FirmwareStatus,
  FirmwareUpdate,
  RunningImage,
} from '../../../components/service/firmware-update/client/firmware-update.js';
