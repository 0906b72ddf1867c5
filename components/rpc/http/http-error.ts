import { TrustwireError } from '../../common/error.js';
import { RateLimitError } from '../traffic/rate-limiter.js';

type Headers = Readonly<Record<string, string>>;

/** A failure whose HTTP status does not follow from its code. */
export class HttpError extends TrustwireError {
  constructor(
    readonly httpStatus: number,
    code: string,
    message: string,
    readonly headers: Headers = {},
  ) {
    super(code, message);
  }
}

const CODES_BY_STATUS: Readonly<Record<number, readonly string[]>> = {
  400: ['INVALID_ARGUMENT', 'PROGRAMMER_ERROR', 'RPC_INVALID_REQUEST_BODY'],
  403: ['NOT_PERMITTED', 'RPC_ACCESS_DENIED'],
  404: ['DOES_NOT_EXIST', 'INVALID_HANDLE', 'RPC_NOT_FOUND', 'RPC_INVALID_VALUE'],
  409: ['ALREADY_EXISTS', 'BAD_STATE'],
  500: [
    'GENERIC_ERROR',
    'HARDWARE_FAILURE',
    'CORRUPTION_DETECTED',
    'DATA_CORRUPT',
    'DATA_INVALID',
    'RPC_INTERNAL',
    'RPC_INVALID_RESPONSE_BODY',
  ],
  501: ['NOT_SUPPORTED'],
  503: ['SERVICE_FAILURE', 'STORAGE_FAILURE', 'COMMUNICATION_FAILURE', 'CONNECTION_BUSY', 'RPC_TRANSPORT'],
  507: ['INSUFFICIENT_STORAGE', 'INSUFFICIENT_MEMORY'],
};
// The service understood the call and said no, as it does to a wrong signature.
const UNPROCESSABLE = 422;

export function httpStatusOf(error: TrustwireError): [status: number, headers: Headers] {
  if (error instanceof HttpError) return [error.httpStatus, error.headers];
  if (error instanceof RateLimitError) return [429, { 'retry-after': '1' }];
  const [status] = Object.entries(CODES_BY_STATUS).find(([, codes]) => codes.includes(error.code)) ?? [];
  return [Number(status ?? UNPROCESSABLE), {}];
}
