/** The result codes of the mbed SWUpdate library, with its numbers. */
export const PULL_CODES = {
  SWUP_OK: 0,
  SWUP_SAME_VER: 1,
  /** The image or its signature could not be fetched. */
  SWUP_HTTP_BIN: 2,
  /** An earlier update still holds the other bank. */
  SWUP_OLD_STUCK: 3,
  /** The images were written, and the device did not switch to them. */
  SWUP_VER_STUCK: 4,
  /** The device, or the download folder, could not be written. */
  SWUP_VWRITE_FAILED: 5,
  SWUP_INTEGRITY_FAILED: 6,
  /** NAME.txt could not be fetched or understood. */
  SWUP_HTTP_VER: 7,
  SWUP_NO_SPACE: 8,
  SWUP_NO_FILE: 9,
} as const;

export type PullResultName = keyof typeof PULL_CODES;

/** Carries a result up to `pullUpdate`, which returns it. */
export class PullFailure extends Error {
  constructor(
    readonly result: PullResultName,
    message: string,
    readonly httpStatus?: number,
  ) {
    super(message);
  }
}
