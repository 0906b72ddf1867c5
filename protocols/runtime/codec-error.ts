/** A message that cannot be encoded or decoded. The RPC stack reports it as a TrustwireError. */
export class CodecError extends Error {
  override readonly name = 'CodecError';
}
