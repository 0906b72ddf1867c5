// trustwire/firmware: patches, images and delivery. Only `pullUpdate` and `serviceSigner` need a deployment.
export {
  type Published,
  type PublishOptions,
  publishUpdate,
} from '../../components/firmware/delivery/publish.js';
export { type PullOptions, type PullResult, pullUpdate } from '../../components/firmware/delivery/pull.js';
export { signDetached, verifyDetached } from '../../components/firmware/image/detached.js';
export { type Image, parseImage } from '../../components/firmware/image/format.js';
export { decodeFirmware } from '../../components/firmware/image/intel-hex.js';
export type { KeyInput } from '../../components/firmware/image/keys.js';
export { serviceSigner } from '../../components/firmware/image/service-signer.js';
export { signImage, type SignImageOptions } from '../../components/firmware/image/sign.js';
export type { Signer } from '../../components/firmware/image/signature.js';
export {
  type VerifiedImage,
  verifyImage,
  type VerifyImageOptions,
} from '../../components/firmware/image/verify.js';
export { formatVersion, type ImageVersion } from '../../components/firmware/image/version.js';
export {
  applyPatch,
  type ApplyPatchOptions,
  type PatchSource,
} from '../../components/firmware/patch/apply.js';
export { createPatch, type CreatePatchOptions } from '../../components/firmware/patch/create.js';
