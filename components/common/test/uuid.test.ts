import { expect, test } from '@jest/globals';
import { canonicalUuid, deriveUuid, guidFromBytes, guidToBytes } from '../uuid.js';

test('a GUID has the byte order of the UEFI specification', () => {
  const systemPartition = 'c12a7328-f81f-11d2-ba4b-00a0c93ec93b';
  expect(guidToBytes(systemPartition).toString('hex')).toBe('28732ac11ff8d211ba4b00a0c93ec93b');
  expect(guidFromBytes(guidToBytes(systemPartition))).toBe(systemPartition);
});

test('upper case and braces are accepted, and other text is not', () => {
  expect(canonicalUuid('{C12A7328-F81F-11D2-BA4B-00A0C93EC93B}')).toBe(
    'c12a7328-f81f-11d2-ba4b-00a0c93ec93b',
  );
  expect(canonicalUuid('c12a7328')).toBeUndefined();
});

test('a derived UUID matches RFC 9562, appendix B.2', () => {
  expect(deriveUuid('6ba7b810-9dad-11d1-80b4-00c04fd430c8', 'www.example.com')).toBe(
    '5c146b14-3c52-8afd-938a-375d0df1fbf6',
  );
});
