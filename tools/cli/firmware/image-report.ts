import { toHex } from '../../../components/common/bytes.js';
import { type Image, SIGNATURE_TLVS, TLV } from '../../../components/firmware/image/format.js';
import { formatVersion } from '../../../components/firmware/image/version.js';
import { formatTable } from '../kit/output.js';

const TLV_NAMES = new Map<number, string>(Object.entries(TLV).map(([name, type]) => [type, name]));
const SHOWN_BYTES = 32;

function hexNumber(value: number): string {
  return `0x${value.toString(16).padStart(2, '0')}`;
}

/** What `image inspect` prints, as JSON and as text. */
export function imageReport(image: Image): { value: object; text: string } {
  const { size, headerSize, payloadSize, bigEndian, loadAddress, flags, securityCounter } = image;
  const tlvs = [...image.protectedTlvs, ...image.unprotectedTlvs].map(({ type, value }, index) => ({
    type,
    name: TLV_NAMES.get(type) ?? null,
    protected: index < image.protectedTlvs.length,
    value,
  }));
  const signature = tlvs.find((tlv) => !tlv.protected && SIGNATURE_TLVS.includes(tlv.type))?.name ?? null;
  const version = formatVersion(image.version);
  const dependencies = image.dependencies.map(({ component, minimumVersion }) => ({
    component,
    minimumVersion: formatVersion(minimumVersion),
  }));
  const facts = [
    ['version', version],
    ['security counter', securityCounter],
    ['signature', signature ?? 'none'],
    ['size', `${size} (header ${headerSize}, payload ${payloadSize})`],
    ['byte order', bigEndian ? 'big-endian' : 'little-endian'],
    ['load address', hexNumber(loadAddress)],
    ['flags', hexNumber(flags)],
    ...dependencies.map(({ component, minimumVersion }) => [
      'depends on',
      `component ${component}, ${minimumVersion} or later`,
    ]),
  ];
  const rows = tlvs.map((tlv) => [
    hexNumber(tlv.type),
    tlv.name ?? '',
    tlv.protected ? 'yes' : 'no',
    tlv.value.length,
    toHex(tlv.value.subarray(0, SHOWN_BYTES)) + (tlv.value.length > SHOWN_BYTES ? '...' : ''),
  ]);
  return {
    value: {
      version,
      securityCounter,
      signature,
      size,
      headerSize,
      payloadSize,
      bigEndian,
      loadAddress,
      flags,
      dependencies,
      tlvs,
    },
    text: `${formatTable(facts)}\n\n${formatTable([['TLV', 'NAME', 'PROTECTED', 'BYTES', 'VALUE'], ...rows])}`,
  };
}
