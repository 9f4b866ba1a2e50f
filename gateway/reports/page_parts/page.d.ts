// The page's elements, and the data that charts.py gives it. The scripts share one scope.

type Fill = string | CanvasPattern;
type Elements = Record<"data" | "gantt" | "gantt-height" | "tip" | "shown" | `zoom-${string}`, HTMLElement> & {
  plant: HTMLSelectElement;
  product: HTMLSelectElement;
  search: HTMLInputElement;
  balances: HTMLTableElement;
  "stock-chart": HTMLCanvasElement;
};
interface Campaign {
  name: string;
  routing: string;
  product: string;
  colour: number;
  batches: number;
  quantity: number;
  start: number;
  end: number;
  fixed: boolean;
}
type Facility = { name: string; plant: string; load: number; held: number[][]; stops: number[][] };
type FacilityRow = { facility: Facility; named: boolean };
interface ReportData {
  origin: number;
  zone: string;
  horizon: number;
  frozen: number;
  dates: string[];
  dayStarts: number[];
  campaigns: Campaign[];
  facilities: Facility[];
  stock: [string, number[][]][];
}
