import type { Translate } from '../i18n/translator.js';

export interface WidgetContext {
  /** Translates within the domain `widgets`, where `NAME.title` is the widget's title. */
  t: Translate;
}

/** What a card shows. It is data rather than HTML, so that no widget can forget to escape. */
export interface WidgetContent {
  figure?: string;
  caption?: string;
  /** From 0 to 1. */
  meter?: number;
  bars?: { label: string; value: number; text: string }[];
  rows?: { label: string; text: string; meter?: number }[];
}

/** A plugin of `widgets`. */
export interface Widget {
  show(context: WidgetContext): WidgetContent | Promise<WidgetContent>;
}
