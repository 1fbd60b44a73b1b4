import { expect, test } from 'vitest';
import { plain, unformatted, written } from '@/lib/domain/subscribers/words';

test('for a chat room, Markdown loses its marks and keeps its lines and links', () => {
  const markdown = [
    '**Retry** with [the guide](https://a.test/g) or https://a.test/h:',
    '```\ncurl a_b_c\n```',
    '| Region | Late |\n|---|--:|\n| EU | `5%` |',
    '- one\n- two',
  ].join('\n\n');
  expect(unformatted(written(markdown)).split('\n')).toEqual([
    'Retry with the guide (https://a.test/g) or https://a.test/h:',
    'curl a_b_c',
    'Region | Late',
    'EU | 5%',
    '• one',
    '• two',
  ]);
  expect(unformatted(plain('*Star* is down.'))).toBe('*Star* is down.');
});
